// A worker thread's only way out: its buffer, the entry to the kernel, the clock and the loop.

import type { Port } from "../../hw/worker/image.ts";

export type { Port };

/** Set by the worker's bootstrap. Outside a worker thread, as in a unit test, it is undefined. */
export const port: Port = Reflect.get(globalThis, Symbol.for("sos.port"));
