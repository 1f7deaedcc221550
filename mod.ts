/**
 * SOS as a library: evaluate modules in a sandbox, run one program, or talk to a machine's shell.
 *
 * ```ts
 * import { boot, run, sandbox } from "sos";
 *
 * await using box = await sandbox();
 * const sum = await box.evaluate("export default (n: number) => n + 1", { input: 1 });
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

import { fileURLToPath } from "node:url";
import type { Source } from "./host/serial/streams.ts";
import {
  CapturedOutput,
  describeFlood,
  FLOOD_STATUS,
  outputLimit,
  textOf,
} from "./system/captured_output.ts";
import { checkSystem } from "./system/custom.ts";
import { defaultSystem } from "./system/default.ts";
import { checkArguments, checkOptions } from "./system/library_options.ts";
import { Machine } from "./system/machine.ts";
import type { Init, MachineOptions } from "./system/options.ts";
import { findProgram, ProgramError } from "./system/program.ts";
import type { Sandbox, SandboxOptions } from "./system/sandbox/api.d.ts";
import { type Size, UsageError } from "./system/units.ts";

export { MemoryWire } from "./host/serial/memory_wire.ts";
export { defaultSystem, Machine, ProgramError };
export type { Init, MachineOptions };
export { isDeclaredError } from "./libsos/abi/declared_error.ts";
export { Errno, Failure } from "./libsos/abi/errno.ts";
export { Root } from "./libsos/protocol/root.ts";
export { extendSystem, loadSystem, type SystemChanges } from "./system/custom.ts";
export type {
  Equipment,
  GuestDescription,
  Platform,
  ServerDescription,
  StartupDescription,
  SystemDescription,
} from "./system/description.ts";
export type { TaskReport } from "./system/tasks/report.ts";
export { networkServer } from "./system/servers/network.ts";
export { ExitStatus } from "./system/exit_status.ts";
export type * from "./system/sandbox/api.d.ts";
export { GuestError } from "./system/sandbox/error.ts";
export { UsageError };

const DEFAULT_MAX_OUTPUT = "16M";

/** Boots a machine that is kept running for sealed guests. Dispose of it to power it off. */
export async function sandbox(options: SandboxOptions = {}): Promise<Sandbox> {
  // It is loaded only here, since the command line has no use for it.
  return await (await import("./system/sandbox/mod.ts")).startSandbox(options);
}

/** Boots to the shell, or to `options.init`. Dispose of the machine to power it off. */
export async function boot(options: MachineOptions = {}): Promise<Machine> {
  checkOptions(options);
  const system = options.system && await checkSystem(options.system, options);
  if (!system?.servers.some(({ http }) => http)) {
    return await Machine.start(system ?? defaultSystem, { ...options, system });
  }
  const whole = (await import("./system/gateways.ts")).withGateways(system);
  const bootFiles = { ...whole.bootFiles, ...options.bootFiles };
  return await Machine.start(whole.system, { ...options, system: whole.system, bootFiles });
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
  /** The most that it may print. It is then stopped, with status 153. The default is "16M". */
  maxOutput?: Size;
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

/** Boots a machine, runs one program (ELF, `.ts` or `.js`), and collects what it wrote. */
export async function run(
  program: string | URL,
  args: string[] = [],
  { stdin, maxOutput, ...options }: RunOptions = {},
): Promise<RunResult> {
  checkOptions(options);
  stdin ??= "";
  if (typeof stdin !== "string" && !(stdin instanceof Uint8Array)) {
    throw new UsageError("stdin must be a string or a Uint8Array");
  }
  const limit = outputLimit(maxOutput ?? DEFAULT_MAX_OUTPUT);
  const output = new CapturedOutput();
  const flooded = new Promise<void>((resolve) => output.allow(limit, resolve));
  const streams = { stdin: sourceOf(stdin), ...output.streams };
  let outcome: Pick<RunResult, "status" | "messages" | "stats">;
  try {
    const machine = await boot(
      withProgram(program, args, ["stream", "stream", "stream"], { ...options, streams }),
    );
    const cutShort = flooded.then(() => {
      (options.log ?? ((line) => machine.messages.push(line)))(describeFlood(limit));
      return FLOOD_STATUS;
    });
    const status = await Promise.race([cutShort, machine.exited]);
    await machine.stop(status);
    outcome = { status, messages: machine.messages, stats: machine.stats() };
  } catch (error) {
    if (!(error instanceof ProgramError)) throw error;
    outcome = { status: error.status, messages: [error.message], stats: {} };
  }
  const bytes = output.take();
  return { ...outcome, stdout: textOf(bytes.stdout), stderr: textOf(bytes.stderr), bytes };
}
