// A warm boot, against a bare Deno script that starts as many empty workers; and the cost of idling.
//
// Each is a new Deno process, timed from its start until it prints "ready". For SOS that is
// `sos boot` answering `echo ready`, which is one command later than the prompt. The two take
// turns, and the first turn, which fills the caches, does not count. Processor time and resident
// memory are those of the whole process, from Linux's /proc.

import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { defaultSystem } from "../../system/default.ts";
import { median, printTable } from "./figures.ts";

const ROUNDS = 11;
const SETTLE_MILLIS = 1000;
const IDLE_MILLIS = 10_000;
/** With the root server and sosh. */
const WORKERS = defaultSystem.servers.length + 2;

const CONTESTANTS = {
  "SOS": ["../../scripts/sos.ts", "boot"],
  [`Deno with ${WORKERS} empty workers`]: ["./boot/bare.ts", `${WORKERS}`],
};

interface Started extends AsyncDisposable {
  pid: number;
  millis: number;
}

async function start([script, ...args]: string[]): Promise<Started> {
  const begun = performance.now();
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", fileURLToPath(new URL(script!, import.meta.url)), ...args],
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
  const [user, system] = Deno.readTextFileSync(`/proc/${pid}/stat`).split(") ")[1]!.split(" ")
    .slice(11, 13).map(Number);
  return (user! + system!) * MILLIS_PER_TICK;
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

export async function run(): Promise<void> {
  const contestants = Object.entries(CONTESTANTS).map(([name, command]) => (
    { name, command, wall: [] as number[], processor: [] as number[] }
  ));
  for (let round = 0; round <= ROUNDS; round++) {
    for (const { command, wall, processor } of contestants) {
      await using started = await start(command);
      if (round === 0) continue;
      wall.push(started.millis);
      processor.push(processorMillis(started.pid));
    }
  }
  const rows = await Promise.all(contestants.map(async ({ name, command, wall, processor }) => [
    name,
    `${median(wall).toFixed(0)} ms`,
    `${median(processor)} ms`,
    ...await idle(command),
  ]));
  printTable(["", "Until ready", "Processor time", "Idle: of a core", "Idle: resident"], rows);
  const [sos, bare] = contestants.map(({ wall }) => median(wall));
  console.log(`\nA boot takes ${(sos! / bare!).toFixed(2)} times as long as the bare script.`);
  console.log("The aims: 1.5 times at most; and when idle, under 2% of a core and under 250 MB.");
}
