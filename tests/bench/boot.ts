// A boot, against a bare Deno script that starts as many empty workers; and the cost of idling.
//
// Each is a new Deno process, timed from its start until it prints "ready". For SOS that is
// `sos boot` answering `echo ready`, which is one command later than the prompt. They take turns,
// and the first two turns, which fill the caches, do not count. A cold boot has an empty cache of
// SOS's, while Deno's own is full. Processor time and resident memory are those of the whole
// process, from Linux's /proc. The time includes the children that have ended, such as esbuild.

import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { defaultSystem } from "../../system/default.ts";
import { median, printTable } from "./figures.ts";

const ROUNDS = 11;
const UNCOUNTED_ROUNDS = 2;
const COLD_ROUNDS = 3;
const SETTLE_MILLIS = 1000;
const IDLE_MILLIS = 10_000;
/** With the root server and sosh. */
const WORKERS = defaultSystem.servers.length + 2;

const BOOT = ["../../scripts/sos.ts", "boot"];
const CONTESTANTS = {
  "SOS, warm": BOOT,
  [`Deno with ${WORKERS} empty workers`]: ["./boot/bare.ts", `${WORKERS}`],
};

interface Started extends AsyncDisposable {
  pid: number;
  millis: number;
}

async function start(
  [script, ...args]: string[],
  env: Record<string, string> = {},
): Promise<Started> {
  const begun = performance.now();
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", fileURLToPath(new URL(script!, import.meta.url)), ...args],
    env,
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const input = child.stdin.getWriter();
  await input.write(new TextEncoder().encode("echo ready\n"));
  let output = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    if ((output += text).includes("ready\n")) {
      return {
        pid: child.pid,
        millis: performance.now() - begun,
        [Symbol.asyncDispose]: async () => void await Promise.all([input.close(), child.status]),
      };
    }
  }
  throw new Error(`${script} ended before it was ready`);
}

function processorMillis(pid: number): number {
  const MILLIS_PER_TICK = 10;
  const ticks = Deno.readTextFileSync(`/proc/${pid}/stat`).split(") ")[1]!.split(" ").slice(11, 15);
  return ticks.reduce((sum, count) => sum + Number(count), 0) * MILLIS_PER_TICK;
}

function residentMegabytes(pid: number): number {
  return Number(/VmRSS:\s+(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))![1]) * 1024 /
    1e6;
}

async function idle(command: string[]): Promise<string[]> {
  await using started = await start(command);
  await sleep(SETTLE_MILLIS);
  const [before, resident] = [processorMillis(started.pid), residentMegabytes(started.pid)];
  await sleep(IDLE_MILLIS);
  const share = (processorMillis(started.pid) - before) / IDLE_MILLIS;
  return [`${(100 * share).toFixed(1)}%`, `${resident.toFixed(0)} MB`];
}

async function coldBoot(): Promise<{ wall: number; processor: number }> {
  const cache = await Deno.makeTempDir({ prefix: "sos-bench-" });
  try {
    await using started = await start(BOOT, { SOS_CACHE: cache });
    return { wall: started.millis, processor: processorMillis(started.pid) };
  } finally {
    await Deno.remove(cache, { recursive: true });
  }
}

export async function run(): Promise<void> {
  const contestants = Object.entries(CONTESTANTS).map(([name, command]) => (
    { name, command, wall: [] as number[], processor: [] as number[] }
  ));
  for (let round = -UNCOUNTED_ROUNDS; round < ROUNDS; round++) {
    for (const { command, wall, processor } of contestants) {
      await using started = await start(command);
      if (round < 0) continue;
      wall.push(started.millis);
      processor.push(processorMillis(started.pid));
    }
  }
  const colds = [];
  while (colds.length < COLD_ROUNDS) colds.push(await coldBoot());
  const cold = median(colds.map(({ wall }) => wall));
  const rows = await Promise.all(contestants.map(async ({ name, command, wall, processor }) => [
    name,
    `${median(wall).toFixed(0)} ms`,
    `${median(processor)} ms`,
    ...await idle(command),
  ]));
  const coldProcessor = median(colds.map(({ processor }) => processor));
  rows.unshift(["SOS, cold", `${cold.toFixed(0)} ms`, `${coldProcessor} ms`, "", ""]);
  printTable(["", "Until ready", "Processor time", "Idle: of a core", "Idle: resident"], rows);
  const [sos, bare] = contestants.map(({ wall }) => median(wall));
  console.log(`\nA warm boot takes ${(sos! / bare!).toFixed(2)} times as long as the bare script.`);
  console.log(`A cold boot takes ${(cold / sos!).toFixed(1)} times as long as a warm one.`);
  console.log("The aims: 2 times at most; and when idle, under 2% of a core and under 250 MB.");
}
