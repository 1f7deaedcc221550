// `sos boot` and `sos run`: from a command line to a machine's exit status.

import { isAbsolute, resolve } from "node:path";
import process from "node:process";
import { chooseWire, ScriptWire, type SerialWire, TerminalWire } from "../../host/serial/mod.ts";
import { userFolder } from "../../host/user_folder.ts";
import { WorkerPool } from "../../host/worker/pool.ts";
import type { Init, Machine, MachineOptions } from "../../mod.ts";
import { ExitStatus } from "../../system/exit_status.ts";
import { UsageError } from "../../system/units.ts";
import { type Arguments, parseArguments } from "./arguments.ts";
import { helpOf } from "./commands.ts";
import { checkApart, checkOutput, claim, isFile } from "./output_files.ts";
import { say, writeError } from "./say.ts";
import { Signal } from "../../libsos/linux/signals.ts";

const STOP_SIGNALS = ["SIGHUP", "SIGINT", "SIGTERM"] as const;
/** A signal to a whole process group comes twice, since the launcher passes its own on. */
const SAME_SIGNAL_MILLIS = 100;

function last({ options }: Arguments, name: string): string | undefined {
  return options.get(name)?.at(-1);
}

export function pathOption(args: Arguments, name: string): string | undefined {
  const path = last(args, name);
  return path && resolve(userFolder(), path);
}

export function machineOptions(args: Arguments): MachineOptions {
  const count = (name: string): number | undefined =>
    args.options.has(name) ? Number(last(args, name)) : undefined;
  const env = (args.options.get("env") ?? []).map((pair) => {
    const equals = pair.indexOf("=");
    if (equals < 1) throw new UsageError(`--env: "${pair}" is not like NAME=value`);
    return [pair.slice(0, equals), pair.slice(equals + 1)];
  });
  return {
    share: pathOption(args, "share"),
    root: pathOption(args, "root"),
    nfs: last(args, "nfs"),
    publish: args.options.get("publish"),
    allowNet: args.options.get("allow-net"),
    frames: count("frames"),
    memory: last(args, "memory"),
    swap: last(args, "swap"),
    swapSize: last(args, "swap-size"),
    budget: last(args, "budget"),
    clock: last(args, "clock") as MachineOptions["clock"],
    timeout: last(args, "timeout"),
    cores: count("cores"),
    contention: last(args, "contention") as MachineOptions["contention"],
    env: Object.fromEntries(env),
    trace: pathOption(args, "trace"),
    record: pathOption(args, "record"),
    replay: pathOption(args, "replay"),
    gdb: count("gdb"),
    inspect: count("inspect"),
    inspectBrk: count("inspect-brk"),
    inspectOnly: last(args, "inspect-only"),
    watch: args.options.has("watch"),
    metrics: count("metrics"),
    drainTimeout: last(args, "drain-timeout"),
    log: say,
  };
}

async function bootConsole(args: Arguments): Promise<SerialWire> {
  const where = last(args, "console");
  const port = where === undefined ? undefined : Number(/^udp:(\d+)$/.exec(where)?.[1]);
  if (port !== undefined && !(port >= 1 && port <= 65535)) {
    throw new UsageError(`--console: "${where}" is not like udp:PORT`);
  }
  if (where && args.options.has("script")) {
    throw new UsageError("--console and --script both feed the console; give one");
  }
  try {
    return await chooseWire({ script: pathOption(args, "script"), udpPort: port });
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

/** A replay only prints: its input is the recording's. */
function replayConsole(args: Arguments): SerialWire {
  const feeder = ["script", "console"].find((name) => args.options.has(name));
  if (feeder) throw new UsageError(`--replay and --${feeder} both feed the console; give one`);
  return new ScriptWire({ input: { read: () => Promise.resolve(null) }, output: Deno.stdout });
}

/** A program gets the console for each descriptor that is the user's terminal. */
function runStdio(): Init["stdio"] {
  const interactive = Deno.stdin.isTerminal() && Deno.stdout.isTerminal();
  return [Deno.stdin, Deno.stdout, Deno.stderr].map((stream) =>
    interactive && stream.isTerminal() ? "console" : "stream"
  );
}

/** A program that has failed may have looked for a host file that an argument names. */
function hintAtShare(programArgs: string[], { share, nfs, replay }: MachineOptions): void {
  if (share || nfs || replay) return;
  const file = programArgs.find((word) => !isAbsolute(word) && isFile(resolve(userFolder(), word)));
  if (file) say(`${file} is on the host, and a program sees no file there without --share DIR`);
}

/** SIGTERM lets requests finish first. Any other signal, or a second one, does not wait for them. */
export function stopOnSignals(machine: Machine): void {
  let firstAt: number | undefined;
  for (const name of STOP_SIGNALS) {
    process.on(name, () => {
      const status = 128 + Signal[name];
      const isFirst = performance.now() - (firstAt ??= performance.now()) < SAME_SIGNAL_MILLIS;
      void (isFirst && name === "SIGTERM" ? machine.drain(status) : machine.stop(status));
    });
  }
}

export async function launch(command: "boot" | "run", words: string[]): Promise<number> {
  const args = parseArguments(command, words);
  if (args.options.has("help")) {
    console.log(helpOf(command));
    return 0;
  }
  const [program = last(args, "init"), ...programArgs] = args.rest;
  if (command === "run" && !program && !args.options.has("replay")) {
    throw new UsageError("run needs a program: sos run PROGRAM [ARG...]");
  }
  if (command === "boot" && args.rest.length > 0) {
    throw new UsageError(
      `boot takes no "${program}"; use sos run ${program}, or --script ${program}`,
    );
  }
  const files = (names: string[]): [string, string | undefined][] =>
    names.map((name) => [`--${name}`, pathOption(args, name)]);
  const outputs = files(["stats", "trace", "record"]);
  for (const [option, path] of outputs) checkOutput(option, path);
  checkApart(outputs, files(["script", "replay"]));
  for (const name of ["share", "root"]) {
    if (new Set(args.options.get(name)).size < 2) continue;
    throw new UsageError(`--${name} is given twice, and a machine has only one such folder`);
  }
  let options = machineOptions(args);

  // Workers share the process's time zone, and the machine's must not depend on the host's.
  Deno.env.set("TZ", "UTC");

  // The first worker starts while the rest of SOS is loaded.
  const library = import("../../mod.ts");
  const pool = options.pool = new WorkerPool();
  pool.prewarm(1);
  const { boot, withProgram } = await library;
  const systemFile = pathOption(args, "system");
  if (systemFile) {
    options.system = await (await import("./own_modules.ts")).loadAndBuild(systemFile);
  }

  const stdio: Init["stdio"] = command === "run" ? runStdio() : ["console", "console", "console"];
  if (program) options = withProgram(program, programArgs, stdio, options, userFolder());
  const statsFile = claim("stats", pathOption(args, "stats"));
  if (args.options.has("strace")) {
    options.observer = (await import("../../system/strace.ts")).strace(writeError);
  }
  const streams = { stdin: Deno.stdin, stdout: Deno.stdout, stderr: Deno.stderr };
  if (options.replay) {
    options.console = replayConsole(args);
    options.streams = streams;
  } else if (command === "boot") options.console = await bootConsole(args);
  else {
    options.streams = streams;
    if (stdio[0] === "console") options.console = new TerminalWire();
  }

  const machine = await boot(options);
  stopOnSignals(machine);
  if (options.metrics === 0) say(`metrics are at http://127.0.0.1:${machine.metricsPort}/metrics`);
  const status = await machine.exited;
  if (status > 0 && status < ExitStatus.timeout) hintAtShare(programArgs, options);
  if (statsFile) Deno.writeTextFileSync(statsFile, `${JSON.stringify(machine.stats(), null, 2)}\n`);
  return status;
}
