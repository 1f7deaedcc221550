// What the functions of `child_process` take, turned into a launch.

import { Failure } from "../../../abi/errno.ts";
import { signalName } from "../../../linux/signals.ts";
import { exists } from "../../../program/files.ts";
import type { Ending } from "../../../program/processes.ts";
import { absence, coded, type Loose } from "../../support.ts";
import type { Launch, Plumbing } from "../../system/children.ts";
import { invalidType, invalidValue } from "../errors.ts";
import { toPath } from "../fs/arguments.ts";

export const DEFAULT_MAX_BUFFER = 1 << 20;

export interface Request {
  file: string;
  args: string[];
  options: Loose;
  callback?: (error: unknown, stdout: unknown, stderr: unknown) => void;
}

/** From `(file, args?, options?, callback?)`. */
export function requestOf(file: string, rest: Loose[]): Request {
  if (typeof file !== "string") throw invalidType("file", "of type string", file);
  return {
    file,
    args: rest.find(Array.isArray)?.map(String) ?? [],
    options: rest.find((value) => value && typeof value === "object" && !Array.isArray(value)) ??
      {},
    callback: rest.find((value) => typeof value === "function"),
  };
}

/** A request whose file is a command line. */
export function shellRequestOf(line: string, rest: Loose[]): Request {
  const request = requestOf(line, rest);
  return { ...request, options: { ...request.options, shell: request.options.shell || true } };
}

function plumbingOf(given: Loose, index: number): Plumbing {
  const choice = given ?? (index < 3 ? "pipe" : "ignore");
  if (choice === "pipe" || choice === "overlapped") return "pipe";
  if (choice === "ignore") return "null";
  if (choice === "inherit") return index;
  if (choice === "ipc") throw absence("IPC channel to a child", "use its standard streams");
  if (typeof (choice.fd ?? choice) === "number") return choice.fd ?? choice;
  throw invalidValue("stdio", given);
}

export function launchOf({ file, args, options }: Request): Launch {
  const { shell, stdio = [], env, cwd, argv0, detached, uid, gid } = options;
  if ((uid ?? gid ?? null) !== null) throw absence("uid or gid for a child");
  const given = typeof stdio === "string" ? [stdio, stdio, stdio] : stdio;
  const launch = {
    command: file,
    args,
    stdio: Array.from(
      { length: Math.max(given.length, 3) },
      (_, index) => plumbingOf(given[index], index),
    ),
    env: env ?? undefined,
    cwd: cwd ? toPath(cwd) : undefined,
    name: argv0,
    detached,
  };
  if (!shell) return launch;
  const command = typeof shell === "string" ? shell : exists("/bin/sh") ? "/bin/sh" : "/boot/sosh";
  return { ...launch, command, args: ["-c", [file, ...args].join(" ")] };
}

/** Node's error for a child that did not start, or that was stopped. */
export function spawnError(
  code: string,
  errno: number,
  call: string,
  { command, args }: Launch,
): Error {
  const syscall = `${call} ${command}`;
  const error = coded(new Error(`${syscall} ${code}`), code);
  return Object.assign(error, { errno: -errno, syscall, path: command, spawnargs: args });
}

export function startError(error: unknown, call: string, launch: Launch): Loose {
  if (!(error instanceof Failure)) throw error;
  return Object.assign(spawnError(error.name, error.code, call, launch), { cause: error.message });
}

export function statusOf({ status, signal }: Ending): [code: number | null, signal: string | null] {
  return signal === 0 ? [status, null] : [null, signalName(signal)];
}
