// This process, and starting, stopping and listing others.

import { SYSTEM_CALLS } from "../abi/buffer.ts";
import { Errno, Failure } from "../abi/errno.ts";
import type { Received } from "../abi/protocol.ts";
import { boot } from "../ipc/boot.ts";
import { connect } from "../ipc/client.ts";
import { Signal } from "../linux/signals.ts";
import type { ProgramConfig } from "../protocol/builder.ts";
import { packStrings, Process } from "../protocol/process.ts";
import { about, cString, wrongType } from "./calls.ts";
import { exists } from "./files.ts";
import { hooks } from "./loop/hooks.ts";

export { Signal };

const manager = connect(Process, SYSTEM_CALLS);

/** A server's configuration has neither. */
const config = (boot.config ?? {}) as Partial<ProgramConfig>;

export const programName: string = config.args?.[0] ?? boot.name;

/** The arguments after the program's name. */
export const args: string[] = config.args?.slice(1) ?? [];

/** The environment. Changes to it reach the children that are spawned afterwards. */
export const env: Record<string, string | undefined> = Object.create(null);
for (const entry of config.env ?? []) {
  const equals = entry.indexOf("=");
  if (equals > 0) env[entry.slice(0, equals)] = entry.slice(equals + 1);
}

/** Ends the program at once. Only the low 8 bits of `status` count. */
export function exit(status = 0): never {
  if (typeof status !== "number") throw wrongType("an exit status", "a number", status);
  hooks.flush?.();
  while (true) manager.exit({ status: status & 0xff });
}

export function pid(): number {
  return manager.self().pid;
}

export interface SpawnOptions {
  /** The child's `argv[0]`. The default is `path`. */
  name?: string;
  env?: Record<string, string | undefined>;
  /** The child's descriptor `i` is the caller's `descriptors[i]`. The default is `[0, 1, 2]`. */
  descriptors?: readonly number[];
  /** The process group to join. The default is the caller's. */
  group?: "new" | number;
  /** Gives the child's group the terminal before the child runs. */
  foreground?: boolean;
  /** Limits the child, with all that it starts, to `budget` nanoseconds in every `period`. */
  share?: { budget: number; period: number };
}

/** A bare name is the working directory's file if there is one, and else the first on PATH. */
function located(name: string): string {
  const isThere = (path: string): boolean => {
    try {
      return exists(path);
    } catch {
      return false; // The process manager says why.
    }
  };
  if (name === "" || name.includes("/") || isThere(name)) return name;
  const folders = env.PATH?.split(":").filter((folder) => folder !== "") ?? [];
  return folders.map((folder) => `${folder}/${name}`).find(isThere) ?? name;
}

/** Starts an ELF file, a `#!` script or a module, and returns its process id. */
export function spawn(
  path: string,
  childArgs: readonly string[] = [],
  options: SpawnOptions = {},
): number {
  if (!Array.isArray(childArgs)) throw wrongType("the arguments", "a list", childArgs);
  const variables = Object.entries(options.env ?? env).filter(([, value]) => value !== undefined);
  return about(path, () =>
    manager.spawn({
      path: located(cString(path)),
      args: packStrings([options.name ?? path, ...childArgs].map(cString)),
      env: packStrings(variables.map(([name, value]) => cString(`${name}=${value}`))),
      descriptors: options.descriptors?.map((parent, child) => ({ child, parent })),
      group: options.group === "new" ? 0 : options.group,
      foreground: options.foreground,
      share: options.share,
    }).pid);
}

export interface Ending {
  pid: number;
  /** The exit status, or 128 + `signal`. */
  status: number;
  /** The signal that killed it, or 0. */
  signal: number;
  /** The processor time that it used, in nanoseconds. */
  used: number;
}

function waitFor(child: number, poll: boolean): Ending {
  const subject = child === -1 ? "wait" : `process ${child}`;
  const { pid, status, signal, used } = about(subject, () => manager.wait({ pid: child, poll }));
  return { pid, status, signal, used };
}

/** Waits until the child ends; by default, any child. */
export function wait(child = -1): Ending {
  return waitFor(child, false);
}

/** As `wait`, but undefined if no such child has ended yet. */
export function tryWait(child = -1): Ending | undefined {
  const ending = waitFor(child, true);
  return ending.pid === 0 ? undefined : ending;
}

/** Sends a signal, SIGKILL by default, to a process or to the group `-target`. */
export function kill(target: number, signal?: number): void {
  about(`process ${target}`, () => manager.kill({ pid: target, signal }));
}

export type ProcessInfo = Omit<Received<typeof Process.methods.list.reply>, "next">;

/** The servers, and then every process. Times are in nanoseconds. */
export function processes(): ProcessInfo[] {
  const rows: ProcessInfo[] = [];
  try {
    for (let cursor = 0;;) {
      const { next, ...row } = manager.list({ cursor });
      rows.push(row);
      cursor = next;
    }
  } catch (error) {
    if (error instanceof Failure && error.code === Errno.ENOENT) return rows;
    throw error;
  }
}
