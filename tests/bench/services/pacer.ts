// Sends the time `count` times, at an even pace.

const scope = self as unknown as Worker;
const nobodyWakes = new Int32Array(new SharedArrayBuffer(4));

scope.onmessage = ({ data: { count, interval } }) => {
  const start = performance.now();
  for (let index = 0; index < count; index++) {
    Atomics.wait(nobodyWakes, 0, 0, Math.max(0, start + index * interval - performance.now()));
    scope.postMessage(performance.timeOrigin + performance.now());
  }
};
