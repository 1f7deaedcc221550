// How much sooner two busy TypeScript programs finish on two cores than on one.
//
// Both programs are loaded first, and begin at the same moment. The time is from then until the
// later one has finished. The peer does the same work in plain Deno workers: one after the other,
// and then side by side. Its ratio is the most that this host can give.

import assert from "node:assert/strict";
import { boot } from "../../mod.ts";
import { median, printTable } from "./figures.ts";

const ROUNDS = 5;
const LIMIT = "300s";

/** About a second of calls and arithmetic. */
const WORK = `
  const fib = (n) => n < 2 ? n : fib(n - 1) + fib(n - 2);
  const work = () => Array.from({ length: 20 }, (_, index) => fib(32 + index % 2))
    .reduce((sum, each) => sum + each);`;
const RESULT = 10 * (2_178_309 + 3_524_578);

const PROGRAM = `${WORK}
  console.log("<ready>");
  for (;;) {
    try {
      Deno.statSync("/home/go");
      break;
    } catch {
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
  }
  console.log("<result " + work() + ">");`;

async function inSos(cores: number): Promise<number> {
  const share = Deno.makeTempDirSync({ prefix: "sos-bench-" });
  try {
    Deno.writeTextFileSync(`${share}/busy.ts`, PROGRAM);
    await using machine = await boot({ share, cores });
    machine.type("busy.ts &\nbusy.ts &\n");
    await machine.expect(/<ready>.*<ready>/s, LIMIT);
    const start = performance.now();
    machine.type("echo > go\n");
    const shown = await machine.expect(/<result \d+>.*<result \d+>/s, LIMIT);
    const time = performance.now() - start;
    assert.equal(shown.split(`<result ${RESULT}>`).length, 3, shown);
    return time;
  } finally {
    Deno.removeSync(share, { recursive: true });
  }
}

async function inDeno(cores: number): Promise<number> {
  const source = `${WORK} onmessage = () => postMessage(work()); postMessage("ready");`;
  const url = `data:text/javascript,${encodeURIComponent(source)}`;
  const heardFrom = (worker: Worker): Promise<unknown> =>
    new Promise((resolve) => worker.onmessage = ({ data }) => resolve(data));
  const work = async (worker: Worker): Promise<void> => {
    worker.postMessage("go");
    assert.equal(await heardFrom(worker), RESULT);
    worker.terminate();
  };
  const workers = [0, 1].map(() => new Worker(url, { type: "module" }));
  await Promise.all(workers.map(heardFrom));
  const start = performance.now();
  if (cores === 2) await Promise.all(workers.map(work));
  else for (const worker of workers) await work(worker);
  return performance.now() - start;
}

export async function run(): Promise<void> {
  const rows = [];
  for (const [name, time] of [["SOS", inSos], ["Deno workers", inDeno]] as const) {
    const onOne = [], onTwo = [];
    for (let round = 0; round < ROUNDS; round++) {
      onOne.push(await time(1));
      onTwo.push(await time(2));
    }
    const [one, two] = [median(onOne), median(onTwo)];
    rows.push([name, `${one.toFixed(0)} ms`, `${two.toFixed(0)} ms`, (one / two).toFixed(2)]);
  }
  printTable(["Two busy programs", "One core", "Two cores", "Times sooner"], rows);
  console.log("\nThe aim is at least 1.6 times sooner.");
}
