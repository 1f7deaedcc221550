// What processes, threads and signals cost: beside QEMU, and with ten times as many processes.
//
// One static glibc program times its own loop, on one running machine and under qemu-aarch64 in
// turn. Under QEMU an exec starts QEMU again, as binfmt_misc would. The first round warms SOS's
// compilers up, and the median of the rest counts.

import { boot } from "../../mod.ts";
import { compile, scratch } from "../c/support.ts";
import { median, printTable } from "./figures.ts";

const ROUNDS = 5;
const PATIENCE_MILLIS = 120_000;
const LOOPS = [
  { title: "fork, exec and wait", kind: "exec", count: 100 },
  { title: "fork and wait", kind: "fork", count: 300 },
  { title: "pthread_create and join", kind: "thread", count: 500 },
  { title: "raise, with a handler", kind: "signal", count: 2000 },
  { title: "semaphore round trip of two threads", kind: "futex", count: 2000 },
];
const CROWDS = [50, 500];

function microsIn(output: string): number {
  return Number(/took (\d+) ns$/.exec(output.trim())![1]) / 1000;
}

async function medians(measures: (() => Promise<number>)[]): Promise<number[]> {
  const results = measures.map((): number[] => []);
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [index, measure] of measures.entries()) results[index]!.push(await measure());
  }
  return results.map((times) => median(times.slice(1)));
}

export async function run(): Promise<void> {
  await using folder = await scratch();
  const source = `${import.meta.dirname}/processes/work.c`;
  const work = await compile(source, `${folder.path}/work`, "-Wno-unused-parameter");
  await using machine = await boot({ bootFiles: { work: Deno.readFileSync(work) } });

  const onSos = async (kind: string, count: number): Promise<number> => {
    machine.type(`work ${kind} ${count} /boot/work\n`);
    return microsIn(await machine.expect(/took \d+ ns/, PATIENCE_MILLIS));
  };
  const onQemu = async (kind: string, count: number): Promise<number> => {
    const args = [work, kind, `${count}`, "qemu-aarch64", work];
    const { stdout } = await new Deno.Command("qemu-aarch64", { args }).output();
    return microsIn(new TextDecoder().decode(stdout));
  };

  const rows = [];
  for (const { title, kind, count } of LOOPS) {
    const [sos, qemu] = await medians([() => onSos(kind, count), () => onQemu(kind, count)]);
    rows.push([
      title,
      ...[sos! / count, qemu! / count].map((time) => time.toFixed(1)),
      (sos! / qemu!).toFixed(2),
    ]);
  }
  printTable(["each", "SOS, µs", "QEMU, µs", "SOS / QEMU"], rows);

  const times = await medians(CROWDS.map((count) => () => onSos("crowd", count)));
  console.log();
  printTable(
    ["start, keep alive together, kill and collect", "ms", "times the first"],
    times.map((
      time,
      index,
    ) => [`${CROWDS[index]} processes`, (time / 1000).toFixed(1), (time / times[0]!).toFixed(1)]),
  );
}
