// Six single calls, as a static C program makes them (calls/work.c), beside the same binary under
// qemu-aarch64. The file is in the share. The program times itself, so no boot is counted.
//
// Each call is repeated for several short rounds. "Cold" is the first round, in which the servers'
// code is new to V8, and "warm" is the median round.
//
// SOS_WORKLOADS=PATTERN runs only the calls whose names match.

import { run as runInSos } from "../../mod.ts";
import { compile, scratch } from "../c/support.ts";
import { geometricMean, median, printTable } from "./figures.ts";

const CALLS = ["clock_gettime", "sigprocmask", "stat", "open,close", "pread", "mmap,touch,munmap"];
const ROUNDS = 15;
const ROUND_MILLISECONDS = 100;

/** The microseconds of each call's rounds. */
function parse(output: string): number[][] {
  return output.trim().split("\n").map((line) => line.split(" ").slice(1).map((ns) => +ns / 1000));
}

export async function run(): Promise<void> {
  const wanted = new RegExp(Deno.env.get("SOS_WORKLOADS") ?? "");
  const names = CALLS.filter((name) => wanted.test(name));
  if (names.length === 0) throw new Error("SOS_WORKLOADS matches no call");
  await using folder = await scratch();
  const program = await compile(`${import.meta.dirname}/calls/work.c`, `${folder.path}/work`);
  const args = [`${ROUNDS}`, `${ROUND_MILLISECONDS}`, ...names];

  const qemu = new Deno.Command("qemu-aarch64", { args: [program, ...args], cwd: folder.path });
  const peers = parse(new TextDecoder().decode((await qemu.output()).stdout)).map(median);
  const { status, stdout, stderr } = await runInSos(program, args, { share: folder.path });
  if (status !== 0) throw new Error(`the calls ended with status ${status}: ${stderr}`);
  const cold = parse(stdout).map((rounds) => rounds[0]!);
  const warm = parse(stdout).map(median);

  const ratios = (times: number[]): number[] => times.map((time, at) => time / peers[at]!);
  printTable(
    ["call", "QEMU", "SOS, cold", "SOS / QEMU", "SOS, warm", "SOS / QEMU"],
    names.map((name, at) => [
      name.replaceAll(",", ", "),
      `${peers[at]!.toFixed(2)} µs`,
      ...[cold, warm].flatMap((times) => [
        `${times[at]!.toFixed(2)} µs`,
        ratios(times)[at]!.toFixed(1),
      ]),
    ]),
  );
  const [coldMean, warmMean] = [cold, warm].map((times) => geometricMean(ratios(times)).toFixed(1));
  console.log(`\ngeometric mean: ${coldMean} cold, ${warmMean} warm (target: 5)`);
}
