// Runs the cases of batch.json one after another, and prints a line for each. Deno and SOS both
// run this file. A case may spoil any built-in, so what is needed afterwards is taken first.

import batch from "./batch.json" with { type: "json" };

const { log } = console, { setTimeout, clearTimeout, Promise } = globalThis;
const PATIENCE_MILLISECONDS = 2000;

for (const text of batch.harness) (0, eval)(text);
globalThis.reportCompare = () => {};

for (let index = 0; index < batch.cases.length; index++) {
  const { file, isAsync, error } = batch.cases[index];
  let timer, outcome = error ? `expected ${error}` : "pass";
  const done = new Promise((resolve) => {
    globalThis.$DONE = resolve;
    if (isAsync) timer = setTimeout(resolve, PATIENCE_MILLISECONDS, "never called $DONE");
  });
  try {
    await import(`./${file}`);
    const failure = isAsync && await done;
    if (failure) throw failure;
  } catch (thrown) {
    const name = thrown?.constructor?.name;
    outcome = error && name === error ? "pass" : `${name}: ${thrown?.message ?? thrown}`;
  }
  clearTimeout(timer);
  log(`case ${outcome}`);
  if (batch.isStrict && outcome !== "pass") break;
}
