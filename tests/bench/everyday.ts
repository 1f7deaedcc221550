// Short jobs that make many calls, beside qemu-aarch64, on the same Debian programs and files.
//
// Each side runs everyday/jobs.sh in a new process: SOS by `sos run`, and QEMU in a user namespace
// that hands it every arm64 file. The script prints a mark before and after a job, and the host's
// clock times those marks, so no boot is counted. The time that each side takes to start `true` is
// subtracted too. The two outputs must be equal.
//
// They take three turns at each job, and the median counts. SOS runs twice in each turn: cold, with
// no translations from earlier boots, and then warm, with those that the cold run has kept.
//
// SOS_WORKLOADS=PATTERN runs only the jobs whose names match, and SOS_ROUNDS sets the turns.

import { existsSync } from "node:fs";
import { CODE_FOLDER } from "../../host/build/code_store.ts";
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
  milliseconds: number;
  output: string;
}

async function timeMarks([program, ...args]: string[], env = {}): Promise<Run> {
  const child = new Deno.Command(program!, { args, env, stdin: "null", stdout: "piped" }).spawn();
  const marks: number[] = [];
  let output = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    for (const character of text) if (character === "@") marks.push(performance.now());
    output += text;
  }
  const { success, code } = await child.status;
  if (!success) throw new Error(`${args.at(-1)} ended with status ${code} under ${program}`);
  const [job, startUp] = [0, 2].map((at) => marks[at + 1]! - marks[at]!);
  return { milliseconds: job! - startUp!, output };
}

/** The median of each kind of run, in milliseconds. */
async function compare(share: string, cache: string, job: string) {
  const command = ["/bin/dash", "jobs.sh", job];
  const inSos = (): Promise<Run> => timeMarks(onSos(share, command), { SOS_CACHE: cache });
  const turns: Record<"qemu" | "cold" | "warm", Run>[] = [];
  while (turns.length < ROUNDS) {
    await Deno.remove(`${cache}/${CODE_FOLDER}`, { recursive: true }).catch(() => {});
    const qemu = await timeMarks(onQemu(share, command));
    const [cold, warm] = [await inSos(), await inSos()];
    if (cold.output !== qemu.output || warm.output !== qemu.output) {
      throw new Error(`${job}: the outputs differ`);
    }
    turns.push({ qemu, cold, warm });
  }
  const medianOf = (kind: "qemu" | "cold" | "warm"): number =>
    median(turns.map((turn) => turn[kind].milliseconds));
  return { qemu: medianOf("qemu"), cold: medianOf("cold"), warm: medianOf("warm") };
}

export async function run(): Promise<void> {
  const wanted = new RegExp(Deno.env.get("SOS_WORKLOADS") ?? "");
  const jobs = Object.entries(JOBS).filter(([name]) => wanted.test(name));
  if (jobs.length === 0) throw new Error("SOS_WORKLOADS matches no job");
  if (jobs.some(([, job]) => job === "node_start") && !existsSync(`${ROOT}/usr/bin/node`)) {
    throw new Error(`${ROOT} has no Node; run scripts/arm64-root.sh ${ROOT} nodejs`);
  }
  await using share = await scratch();
  await using cache = await scratch();
  prepare(share.path, ROOT);
  // The first two runs with a cache build the servers and link the command.
  for (const _ of [1, 2]) await timeMarks(onSos(share.path, ["hello"]), { SOS_CACHE: cache.path });

  const rows: string[][] = [];
  const ratios: Record<"cold" | "warm", number[]> = { cold: [], warm: [] };
  for (const [name, job] of jobs) {
    const times = await compare(share.path, cache.path, job);
    const cells = (["cold", "warm"] as const).flatMap((state) => {
      const ratio = times[state] / times.qemu;
      ratios[state].push(ratio);
      return [`${times[state].toFixed(0)} ms`, ratio.toFixed(2)];
    });
    rows.push([name, `${times.qemu.toFixed(0)} ms`, ...cells]);
  }
  printTable(["job", "QEMU", "SOS, cold", "SOS / QEMU", "SOS, warm", "SOS / QEMU"], rows);
  console.log();
  for (const [state, all] of Object.entries(ratios)) {
    const [mean, worst] = [geometricMean(all), Math.max(...all)].map((ratio) => ratio.toFixed(2));
    console.log(`${state}: geometric mean ${mean}, worst ${worst} (targets: 2.5 and 5)`);
  }
}
