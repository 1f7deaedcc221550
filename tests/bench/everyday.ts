// Short jobs that make many calls, beside qemu-aarch64, on the same Debian programs and files.
//
// Each side runs everyday/jobs.sh in a new process: SOS by `sos run`, and QEMU in a user namespace
// that hands it every arm64 file. The script prints a mark before and after a job, and the host's
// clock times those marks, so no boot is counted. The time that each side takes to start `true` is
// subtracted too. The two outputs must be equal.
//
// "Cold" is a job's first run in a new machine, and "warm" its second in the same machine. The two
// sides take three turns at each job, and the median counts.
//
// SOS_WORKLOADS=PATTERN runs only the jobs whose names match, and SOS_ROUNDS sets the turns.

import { existsSync } from "node:fs";
import { scratch } from "../c/support.ts";
import { onQemu, onSos, ROOT } from "../linux/support.ts";
import { prepare } from "./everyday/prepare.ts";
import { geometricMean, median, printTable } from "./figures.ts";

const ROUNDS = Number(Deno.env.get("SOS_ROUNDS") ?? 3);

/** The name of each job, and its function in jobs.sh. */
const JOBS = {
  "python3 importing six modules": "python",
  "cc1 -O2 on a small file": "cc1",
  "sqlite3, 1,500 commits": "sqlite",
  "grep -r over 2,700 files": "search",
  "tar of the same files": "archive",
  "git status, 300 files": "git_status",
  "git commit": "git_commit",
  "make, 15 targets": "build",
  "a configure-like script": "configure",
  "node's start": "node_start",
};

interface Run {
  /** In milliseconds. */
  cold: number;
  warm: number;
  digest: string;
}

async function timeMarks([program, ...args]: string[]): Promise<Run> {
  const child = new Deno.Command(program!, { args, stdin: "null", stdout: "piped" }).spawn();
  const marks: number[] = [];
  let output = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    for (const character of text) if (character === "@") marks.push(performance.now());
    output += text;
  }
  const { success, code } = await child.status;
  if (!success) throw new Error(`${args.at(-1)} ended with status ${code} under ${program}`);
  const [cold, warm, startUp] = [0, 2, 4].map((at) => marks[at + 1]! - marks[at]!);
  return { cold: cold! - startUp!, warm: warm! - startUp!, digest: output };
}

/** The medians of both sides, in milliseconds. */
async function compare(share: string, job: string) {
  const command = ["/bin/dash", "jobs.sh", job];
  const turns: Record<"qemu" | "sos", Run>[] = [];
  while (turns.length < ROUNDS) {
    const qemu = await timeMarks(onQemu(share, command));
    const sos = await timeMarks(onSos(share, command));
    if (sos.digest !== qemu.digest) throw new Error(`${job}: the outputs differ`);
    turns.push({ qemu, sos });
  }
  const medians = (side: "qemu" | "sos") => ({
    cold: median(turns.map((turn) => turn[side].cold)),
    warm: median(turns.map((turn) => turn[side].warm)),
  });
  return { qemu: medians("qemu"), sos: medians("sos") };
}

export async function run(): Promise<void> {
  const wanted = new RegExp(Deno.env.get("SOS_WORKLOADS") ?? "");
  const jobs = Object.entries(JOBS).filter(([name]) => wanted.test(name));
  if (jobs.length === 0) throw new Error("SOS_WORKLOADS matches no job");
  if (jobs.some(([, job]) => job === "node_start") && !existsSync(`${ROOT}/usr/bin/node`)) {
    throw new Error(`${ROOT} has no Node; run scripts/arm64-root.sh ${ROOT} nodejs`);
  }
  await using share = await scratch();
  prepare(share.path, ROOT);

  const rows: string[][] = [];
  const ratios: Record<"cold" | "warm", number[]> = { cold: [], warm: [] };
  for (const [name, job] of jobs) {
    const { qemu, sos } = await compare(share.path, job);
    const cells = (["cold", "warm"] as const).flatMap((state) => {
      const ratio = sos[state] / qemu[state];
      ratios[state].push(ratio);
      return [`${qemu[state].toFixed(0)} ms`, `${sos[state].toFixed(0)} ms`, ratio.toFixed(2)];
    });
    rows.push([name, ...cells]);
  }
  const columns = (state: string): string[] => [`QEMU, ${state}`, `SOS, ${state}`, "SOS / QEMU"];
  printTable(["job", ...columns("cold"), ...columns("warm")], rows);
  console.log();
  for (const [state, all] of Object.entries(ratios)) {
    const [mean, worst] = [geometricMean(all), Math.max(...all)].map((ratio) => ratio.toFixed(2));
    console.log(`${state}: geometric mean ${mean}, worst ${worst} (targets: 2.5 and 5)`);
  }
}
