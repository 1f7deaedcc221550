// Files, as a C program meets them (files/work.c). The program times itself, so no boot is counted.
// Each figure is the median of its rounds, the first of which finds the servers' code cold.
//
// - The share against Deno's own `readSync` and `writeSync`: a new 128 MiB file in 256 KiB pieces,
//   in the same folder, in the host's page cache on both sides.
// - Pairs of a 64-byte `write` and `read` beside the same binary under qemu-aarch64.
// - Ten times the files in one directory: each is created, listed, examined and removed.

import { type MachineOptions, run as runInSos } from "../../mod.ts";
import { compile, scratch } from "../c/support.ts";
import { median, printTable } from "./figures.ts";

const PIECE_BYTES = 256 << 10;
const PIECES = 512;
const SEQUENTIAL_ROUNDS = 15;
const PAIRS = 10_000;
const FEW_FILES = 1000;
const ROUNDS = 7;

/** The median of each column. */
function medians(rounds: number[][]): number[] {
  return rounds[0]!.map((_, column) => median(rounds.map((round) => round[column]!)));
}

function parse(output: string): number[] {
  return medians(output.trim().split("\n").map((line) => line.split(" ").map(Number)));
}

function sequentialInDeno(folder: string): number[] {
  const piece = new Uint8Array(PIECE_BYTES).fill(120);
  const timed = (move: () => number | null): number => {
    const start = performance.now();
    for (let at = 0; at < PIECES; at++) if (move() !== PIECE_BYTES) throw new Error("short");
    return (performance.now() - start) / 1000;
  };
  using file = Deno.openSync(`${folder}/sequential`, { read: true, write: true, createNew: true });
  const writing = timed(() => file.writeSync(piece));
  file.seekSync(0, Deno.SeekMode.Start);
  const reading = timed(() => file.readSync(piece));
  Deno.removeSync(`${folder}/sequential`);
  return [writing, reading];
}

export async function run(): Promise<void> {
  await using built = await scratch();
  await using folder = await scratch();
  const program = await compile(`${import.meta.dirname}/files/work.c`, `${built.path}/work`);
  const share = { share: folder.path };
  const inSos = async (
    options: MachineOptions,
    ...args: (string | number)[]
  ): Promise<number[]> => {
    const { status, stdout, stderr } = await runInSos(program, args.map(String), options);
    if (status !== 0) throw new Error(`${args[0]} ended with status ${status}: ${stderr}`);
    return parse(stdout);
  };

  const ours = await inSos(share, "sequential", SEQUENTIAL_ROUNDS, PIECES);
  const denos = medians(
    Array.from({ length: SEQUENTIAL_ROUNDS }, () => sequentialInDeno(folder.path)),
  );
  const speed = (seconds: number): string => `${(PIECES / 4 / seconds).toFixed(0)} MiB/s`;
  printTable(
    ["share, 256 KiB pieces", "SOS", "Deno", "SOS / Deno", "target"],
    ["write", "read"].map((name, at) => [
      name,
      speed(ours[at]!),
      speed(denos[at]!),
      (denos[at]! / ours[at]!).toFixed(2),
      "at least 0.5",
    ]),
  );

  const qemu = new Deno.Command("qemu-aarch64", {
    args: [program, "small", `${ROUNDS}`, `${PAIRS}`],
    cwd: folder.path,
  });
  const [qemuFile, qemuPipe] = parse(new TextDecoder().decode((await qemu.output()).stdout));
  const [inShare, inPipe] = await inSos(share, "small", ROUNDS, PAIRS);
  const [inMemory] = await inSos({}, "small", ROUNDS, PAIRS);
  const each = (seconds: number): string => `${(seconds / PAIRS * 1e6).toFixed(2)} µs`;
  console.log();
  printTable(
    ["64-byte write and read", "SOS", "QEMU", "SOS / QEMU"],
    ([
      ["a file in the share", inShare, qemuFile],
      ["a file in memory", inMemory, qemuFile],
      ["a pipe", inPipe, qemuPipe],
    ] as [string, number, number][]).map((
      [name, sos, peer],
    ) => [name, each(sos), each(peer), (sos / peer).toFixed(1)]),
  );

  const rows: string[][] = [];
  for (const [name, options] of [["memory", {}], ["the share", share]] as const) {
    // Both sizes do the same total work, so that both are equally warm.
    const [few] = await inSos(options, "many", 30, FEW_FILES);
    const [many] = await inSos(options, "many", 3, 10 * FEW_FILES);
    const millis = [few!, many!].map((seconds) => `${(seconds * 1000).toFixed(0)} ms`);
    rows.push([name, ...millis, (many! / few!).toFixed(1), "about 10"]);
  }
  console.log();
  printTable(
    ["files in", `${FEW_FILES} files`, `${10 * FEW_FILES} files`, "ratio", "target"],
    rows,
  );
}
