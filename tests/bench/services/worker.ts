// A service as a Deno worker. Its flood goes to the main thread.

import { misbehave } from "./vices.ts";

const scope = self as unknown as Worker;
const waiting: (() => void)[] = [];

function callMain(): Promise<void> {
  scope.postMessage({ flood: true });
  return new Promise((resolve) => waiting.push(resolve));
}

scope.onmessage = ({ data: { text, vice, flood } }) => {
  if (flood) waiting.shift()!();
  else if (vice) misbehave(vice, callMain);
  else scope.postMessage({ text });
};
