// A snippet in a warm sandbox, against a new Deno worker; a call, against `postMessage`; and what
// 10,000 evaluations leave behind.
//
// Every snippet has a text of its own, so no cache helps. "After a pause" leaves 100 ms before each.
// "One after another" is the mean of a run with no pause, so it includes all that is done between
// two snippets. If SOS_PEERS names a folder in which isolated-vm and quickjs-emscripten are
// installed, Node times those too. SOS_EVALUATIONS changes the 10,000.

import { setTimeout as sleep } from "node:timers/promises";
import { type Sandbox, sandbox } from "../../mod.ts";
import { footprint, mixedEvaluation } from "../sandbox/support.ts";
import { median, printTable } from "./figures.ts";
import { timeSnippets } from "./sandbox/snippets.js";

const CALLS = 2000;
const CALL_ROUNDS = 7;
const STAGES = 5;

const urlOf = (code: string): string => `data:text/javascript,${encodeURIComponent(code)}`;

function inNewWorker(expression: string): Promise<unknown> {
  const code = `onmessage = ({ data: input }) => postMessage(${expression})`;
  const worker = new Worker(urlOf(code), { type: "module", deno: { permissions: "none" } });
  worker.postMessage(1);
  return new Promise((resolve) => worker.onmessage = ({ data }) => resolve(data))
    .finally(() => worker.terminate());
}

const inSandbox = (box: Sandbox) => (expression: string): Promise<unknown> =>
  box.evaluate(`export default (input: number) => ${expression}`, { input: 1 });

async function peers(): Promise<Record<string, number[]>> {
  const cwd = Deno.env.get("SOS_PEERS");
  if (cwd === undefined) return {};
  const args = ["--no-node-snapshot", `${import.meta.dirname}/sandbox/peers.js`];
  const signal = AbortSignal.timeout(300_000);
  const { stdout } = await new Deno.Command("node", { args, cwd, signal, stderr: "inherit" })
    .output();
  return JSON.parse(new TextDecoder().decode(stdout));
}

async function snippets(box: Sandbox): Promise<void> {
  const plain = await timeSnippets(inNewWorker);
  await using fresh = await sandbox({ reuseWorkers: false });
  const times = {
    "SOS": await timeSnippets(inSandbox(box)),
    "SOS, reuseWorkers: false": await timeSnippets(inSandbox(fresh)),
    "a new Deno worker": plain,
    ...await peers(),
  };
  printTable(
    ["a new snippet", "after a pause", "of a worker's", "one after another", "of a worker's"],
    Object.entries(times).map(([name, both]) => [
      name,
      ...both.flatMap((time, at) => [`${time.toFixed(2)} ms`, (time / plain[at]!).toFixed(2)]),
    ]),
  );
}

async function calls(box: Sandbox): Promise<void> {
  await using plugin = await box.load("export const next = (n: number) => n + 1");
  const worker = new Worker(urlOf("onmessage = ({ data }) => postMessage(data + 1)"), {
    type: "module",
  });
  let answer: (value: number) => void;
  worker.onmessage = ({ data }) => answer(data);
  const contestants = {
    "SOS": (n: number) => plugin.call<number>("next", n),
    "postMessage": (n: number) =>
      new Promise<number>((resolve) => {
        answer = resolve;
        worker.postMessage(n);
      }),
  };
  const rounds: number[][] = [[], []];
  for (let round = 0; round < CALL_ROUNDS; round++) {
    for (const [index, next] of Object.values(contestants).entries()) {
      const begun = performance.now();
      for (let count = 0; count < CALLS;) count = await next(count);
      rounds[index]!.push((performance.now() - begun) * 1000 / CALLS);
    }
  }
  worker.terminate();
  const times = rounds.map(median);
  printTable(
    ["a call and its answer", "time", "of postMessage's"],
    Object.keys(contestants).map((name, at) => [
      name,
      `${times[at]!.toFixed(1)} µs`,
      (times[at]! / times[1]!).toFixed(2),
    ]),
  );
}

async function endurance(box: Sandbox): Promise<void> {
  const each = Math.ceil(Number(Deno.env.get("SOS_EVALUATIONS") ?? 10_000) / STAGES);
  const rows = [];
  for (let stage = 0; stage < STAGES; stage++) {
    const before = footprint();
    for (let count = 0; count < each; count++) await mixedEvaluation(box, stage * each + count);
    // A thread that was stuck in a built-in ends some seconds after its guest.
    await sleep(5000);
    const after = footprint();
    await sleep(1000);
    rows.push([
      `${(stage + 1) * each}`,
      `${(after.residentBytes / 1e6).toFixed(0)} MB`,
      `${after.threads}`,
      `${after.descriptors}`,
      `${((after.cpuMilliseconds - before.cpuMilliseconds) / each).toFixed(1)} ms`,
      `${((footprint().cpuMilliseconds - after.cpuMilliseconds) / 10).toFixed(1)}%`,
    ]);
  }
  printTable(
    [
      "evaluations, a tenth runaways",
      "memory",
      "threads",
      "descriptors",
      "CPU each",
      "CPU at rest",
    ],
    rows,
  );
}

export async function run(): Promise<void> {
  await using box = await sandbox();
  for (const measure of [snippets, calls, endurance]) {
    await measure(box);
    console.log();
  }
}
