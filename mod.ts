/**
 * SOS as a library: boot a machine and talk to its shell, or run one program inside one.
 *
 * ```ts
 * import { boot, run } from "sos";
 *
 * await using machine = await boot({ clock: "virtual" });
 * machine.type("echo hello\n");
 * await machine.expect("hello");
 *
 * const { status, stdout } = await run("hello", [], { budget: "2ms/10ms", timeout: "30s" });
 * ```
 *
 * @module
 */

import { Buffer } from "node:buffer";
import { fileURLToPath } from "node:url";
import type { Sink, Source } from "./host/serial/streams.ts";
import { checkSystem } from "./system/custom.ts";
import { defaultSystem } from "./system/default.ts";
import { checkArguments, checkOptions } from "./system/library_options.ts";
import { Machine } from "./system/machine.ts";
import type { Init, MachineOptions } from "./system/options.ts";
import { findProgram, ProgramError } from "./system/program.ts";
import { UsageError } from "./system/units.ts";

export { MemoryWire } from "./host/serial/memory_wire.ts";
export { defaultSystem, Machine, ProgramError };
export type { Init, MachineOptions };
export { Errno, Failure } from "./libsos/abi/errno.ts";
export { Root } from "./libsos/protocol/root.ts";
export { extendSystem, loadSystem, type SystemChanges } from "./system/custom.ts";
export type {
  Equipment,
  Platform,
  ServerDescription,
  StartupDescription,
  SystemDescription,
} from "./system/description.ts";
export { ExitStatus } from "./system/exit_status.ts";
export { UsageError };

/** Boots to the shell, or to `options.init`. Dispose of the machine to power it off. */
export async function boot(options: MachineOptions = {}): Promise<Machine> {
  checkOptions(options);
  if (options.system) await checkSystem(options.system, options);
  return await Machine.start(options.system ?? defaultSystem, options);
}

/**
 * The options that make `program` the first program. It is a host path, relative to `folder`;
 * with `root`, a path inside the root is tried first. Throws a `ProgramError` if there is none.
 */
export function withProgram(
  program: string | URL,
  args: string[],
  stdio: Init["stdio"],
  options: MachineOptions,
  folder: string = Deno.cwd(),
): MachineOptions {
  checkArguments(args);
  const name = program instanceof URL ? fileURLToPath(program) : program;
  const booted = Object.keys({
    ...(options.system ?? defaultSystem).programs,
    ...options.bootFiles,
  });
  const { path, hostPath, bootFiles } = findProgram(name, options, booted, folder);
  // Programs such as python3 find their files from argv[0], so it must be a path in the machine.
  const init = path.endsWith(".sosh")
    ? { path: "/boot/sosh", args: ["sosh", path, ...args], stdio }
    : { path, hostPath, args: [path, ...args], stdio };
  return { ...options, init, bootFiles: { ...options.bootFiles, ...bootFiles } };
}

export interface RunOptions extends MachineOptions {
  /** The program's standard input. By default it is empty. */
  stdin?: string | Uint8Array;
}

export interface RunResult {
  /** The program's; 128 plus the signal that killed it; or one of `ExitStatus`. */
  status: number;
  stdout: string;
  stderr: string;
  /** The same, byte for byte. */
  bytes: { stdout: Uint8Array; stderr: Uint8Array };
  /** SOS's own messages, such as why the program was killed. */
  messages: string[];
  stats: Record<string, number>;
}

function sourceOf(input: string | Uint8Array): Source {
  let rest = typeof input === "string" ? new TextEncoder().encode(input) : input;
  return {
    read(buffer) {
      const part = rest.subarray(0, buffer.length);
      buffer.set(part);
      rest = rest.subarray(part.length);
      return Promise.resolve(part.length || null);
    },
  };
}

function sinkInto(parts: Uint8Array[]): Sink {
  return { writeSync: (bytes) => parts[parts.push(bytes.slice()) - 1]!.length };
}

/** Boots a machine, runs one program (ELF, `.ts` or `.js`), and collects what it wrote. */
export async function run(
  program: string | URL,
  args: string[] = [],
  { stdin, ...options }: RunOptions = {},
): Promise<RunResult> {
  checkOptions(options);
  stdin ??= "";
  if (typeof stdin !== "string" && !(stdin instanceof Uint8Array)) {
    throw new UsageError("stdin must be a string or a Uint8Array");
  }
  const [out, errors]: [Uint8Array[], Uint8Array[]] = [[], []];
  const streams = {
    stdin: sourceOf(stdin),
    stdout: sinkInto(out),
    stderr: sinkInto(errors),
  };
  let outcome: Pick<RunResult, "status" | "messages" | "stats">;
  try {
    const machine = await boot(
      withProgram(program, args, ["stream", "stream", "stream"], { ...options, streams }),
    );
    outcome = { status: await machine.exited, messages: machine.messages, stats: machine.stats() };
  } catch (error) {
    if (!(error instanceof ProgramError)) throw error;
    outcome = { status: error.status, messages: [error.message], stats: {} };
  }
  const [stdout, stderr] = [Buffer.concat(out), Buffer.concat(errors)];
  const bytes = { stdout: new Uint8Array(stdout), stderr: new Uint8Array(stderr) };
  return { ...outcome, stdout: stdout.toString(), stderr: stderr.toString(), bytes };
}
