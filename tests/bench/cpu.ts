// The processor beside `qemu-aarch64 -cpu cortex-a53`, on the same binaries and the same input.
//
// They take three turns at each workload, and the median of each counts. SOS is the whole system,
// with the MMU, the servers and a budget, in a new process each time. Its time is by the wall clock,
// from when the servers are loaded, before they first run, until it has powered off and written its
// cache; QEMU's is that of its process. The outputs must be equal.
//
// SOS runs twice in each turn. A cold run has no translations from earlier boots. A warm run has
// what the first cold run and the warm runs before it have kept, of that workload alone.
//
// "Translation" is the part of a cold run that went to decoding words and writing WebAssembly. V8's
// own compiling, partly on another thread, is in the total but not in that column.
//
// SOS_WORKLOADS=PATTERN runs only the workloads whose names match.

import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { CODE_FOLDER } from "../../host/build/code_store.ts";
import type { Figures, Job } from "./cpu/measure.ts";
import { ARM64_ROOT as ROOT } from "../support/arm64_root.ts";

const SOURCES = fileURLToPath(new URL("cpu/", import.meta.url));
const ROUNDS = 3;

const [BUSYBOX, PYTHON] = ["/bin/busybox", "/usr/bin/python3"];
const COUNT_WORDS = "{ for (i = 1; i <= NF; i++) seen[$i]++ } END { for (w in seen) n++; print n }";
const texts = (count: number): string[] => new Array(count).fill("text");

/** A name and a command. Relative paths are in the shared folder. */
type Workloads = Record<string, string[]>;

const INTEGER: Workloads = {
  "lua5.4": ["/usr/bin/lua5.4", "workload.lua", "20"],
  "python3": [PYTHON, "workload.py", "12"],
  "sqlite3": ["/usr/bin/sqlite3", ":memory:", ".read workload.sql"],
  "busybox gzip": [BUSYBOX, "gzip", "-9", "-c", ...texts(5)],
  "busybox bzip2": [BUSYBOX, "bzip2", "-c", ...texts(2)],
  "busybox sha256sum": [BUSYBOX, "sha256sum", ...texts(30)],
  "busybox sort": [BUSYBOX, "sort", "-k2", "text"],
  "busybox awk": [BUSYBOX, "awk", COUNT_WORDS, "text"],
  "C: recursive calls": ["./workloads", "calls", "800"],
  "C: pointer chasing": ["./workloads", "pointers", "600"],
  "C: qsort": ["./workloads", "sorting", "200"],
};

const FLOATING: Workloads = {
  "scalar: n-body": ["./workloads", "bodies", "500"],
  "scalar: libm": ["./workloads", "functions", "500"],
  "scalar: FFT": ["./float", "fourier", "150"],
  "NEON: matrix product": ["./workloads", "matrices", "400"],
  "NEON: normals": ["./float", "normals", "25"],
};

const VECTOR: Workloads = {
  "NEON: blending pixels": ["./workloads", "pixels", "700"],
  "NEON: saturating filter": ["./float", "filter", "400"],
};

const START = [PYTHON, "-c", "pass"];

async function output(program: string, args: string[], options: Deno.CommandOptions = {}) {
  const command = new Deno.Command(program, { args, stderr: "inherit", ...options });
  const { success, code, stdout } = await command.output();
  if (!success) throw new Error(`${program} ${args.join(" ")} ended with status ${code}`);
  return stdout;
}

/** Builds the C workloads, and makes about 5 MB of text from Python's library. */
async function prepare(share: string): Promise<void> {
  for (const name of ["workloads", "float"]) {
    const args = ["-O2", "-static", "-o", `${share}/${name}`, `${SOURCES}${name}.c`, "-lm"];
    await output("aarch64-linux-gnu-gcc", args);
  }
  for (const kind of ["lua", "py", "sql"]) {
    await Deno.copyFile(`${SOURCES}workload.${kind}`, `${share}/workload.${kind}`);
  }
  const library = `${ROOT}/usr/lib/python3.11`;
  const modules = [...Deno.readDirSync(library)]
    .filter(({ name, isFile }) => isFile && name.endsWith(".py"))
    .map(({ name }) => `${library}/${name}`).sort();
  await Deno.writeFile(`${share}/text`, await output("cat", modules));
}

async function onQemu(share: string, [program, ...args]: string[]) {
  const path = program!.startsWith("/") ? ROOT + program : program!;
  const options = { cwd: share, clearEnv: true, env: { PATH: Deno.env.get("PATH")! } };
  const start = performance.now();
  const stdout = await output(
    "qemu-aarch64",
    ["-cpu", "cortex-a53", "-L", ROOT, path, ...args],
    options,
  );
  const milliseconds = performance.now() - start;
  return { milliseconds, digest: createHash("sha256").update(stdout).digest("hex") };
}

async function onSos(
  share: string,
  cache: string,
  [program, ...args]: string[],
  more: Partial<Job> = {},
) {
  const job: Job = { program: program!.replace(/^\./, share), args, root: ROOT, share, ...more };
  const measure = ["run", "-A", `${SOURCES}measure.ts`, JSON.stringify(job)];
  const printed = await output(Deno.execPath(), measure, { env: { SOS_CACHE: cache } });
  return JSON.parse(new TextDecoder().decode(printed)) as Figures;
}

function printRow(name: string, ...cells: string[]): void {
  console.log(name.padEnd(28) + cells.map((cell) => cell.padStart(13)).join(""));
}

function medianRun<Run extends { milliseconds: number }>(runs: Run[]): Run {
  return runs.toSorted((a, b) => a.milliseconds - b.milliseconds)[runs.length >> 1]!;
}

async function forgetTranslations(cache: string): Promise<void> {
  await Deno.remove(`${cache}/${CODE_FOLDER}`, { recursive: true }).catch(() => {});
}

/** SOS's time over QEMU's. */
type Ratios = Record<"cold" | "warm", number>;

async function compare(
  name: string,
  share: string,
  command: string[],
  runOnSos: (cache: string) => Promise<Figures> = (cache) => onSos(share, cache, command),
): Promise<Ratios> {
  const [coldCache, warmCache] = [`${share}/.cold`, `${share}/.warm`];
  const turns = [];
  while (turns.length < ROUNDS) {
    const cache: string = turns.length === 0 ? warmCache : coldCache;
    await forgetTranslations(cache);
    const qemu = await onQemu(share, command);
    const [cold, warm]: [Figures, Figures] = [await runOnSos(cache), await runOnSos(warmCache)];
    if (cold.digest !== qemu.digest || warm.digest !== qemu.digest) {
      throw new Error(`${name}: the outputs differ`);
    }
    turns.push({ qemu, cold, warm });
  }
  const qemu = medianRun(turns.map((turn) => turn.qemu)).milliseconds;
  const cold = medianRun(turns.map((turn) => turn.cold));
  const warm = medianRun(turns.map((turn) => turn.warm)).milliseconds;
  const ratios = { cold: cold.milliseconds / qemu, warm: warm / qemu };
  const times = [qemu, cold.milliseconds, cold.translationMilliseconds, warm];
  printRow(
    name,
    `${Math.round(cold.instructions / 1e6)} M`,
    ...times.map((time) => `${Math.round(time)} ms`),
    ratios.cold.toFixed(2),
    ratios.warm.toFixed(2),
  );
  return ratios;
}

function summary(ratios: number[]): string {
  const mean = ratios.reduce((product, ratio) => product * ratio) ** (1 / ratios.length);
  return `geometric mean ${mean.toFixed(2)}, worst ${Math.max(...ratios).toFixed(2)}`;
}

export async function run(): Promise<void> {
  const wanted = new RegExp(Deno.env.get("SOS_WORKLOADS") ?? "");
  const share = await Deno.makeTempDir({ prefix: "sos-bench-" });
  const group = async (title: string, workloads: Workloads) => {
    const ratios: Ratios[] = [];
    for (const [name, command] of Object.entries(workloads)) {
      if (!wanted.test(name)) continue;
      ratios.push(await compare(name, share, command));
    }
    if (ratios.length === 0) return;
    console.log(`${title}\n  cold: ${summary(ratios.map(({ cold }) => cold))}`);
    console.log(`  warm: ${summary(ratios.map(({ warm }) => warm))}\n`);
  };
  try {
    await prepare(share);
    const times = ["QEMU", "SOS, cold", "translation", "SOS, warm"];
    printRow("workload", "instructions", ...times, "cold / QEMU", "warm / QEMU");
    await group("integer (targets: a mean of 1.0, and none over 1.5)", INTEGER);
    await group("floating point (target for the mean: 0.7)", FLOATING);
    await group("integer vectors", VECTOR);
    if (!wanted.test("python3 -c pass")) return;
    await compare("python3 -c pass (target: 3)", share, START);
    const twice = [BUSYBOX, "sh", "-c", `${START.join(" ")}; echo; ${START.join(" ")}`];
    const second = (cache: string) => onSos(share, cache, twice, { fromFirstOutput: true });
    await compare("again, in the same machine", share, START, second);
  } finally {
    await Deno.remove(share, { recursive: true });
  }
}
