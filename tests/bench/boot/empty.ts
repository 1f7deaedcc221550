// A worker that only says that it has started.

(globalThis as unknown as Worker).postMessage(0);
