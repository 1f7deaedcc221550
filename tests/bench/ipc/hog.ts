// A worker that keeps a host core busy until the word that it is sent is set.

(globalThis as unknown as Worker).onmessage = ({ data: stop }: MessageEvent<Int32Array>) => {
  while (Atomics.load(stop, 0) === 0);
  close();
};
