// node:os. It describes the emulated machine, and nothing of the host.

import { Errno } from "../../abi/errno.ts";
import { Signal } from "../../linux/signals.ts";
import { now } from "../../program/loop/loop.ts";
import { env } from "../../program/processes.ts";
import { temporaryDirectory } from "../system/files.ts";
import { coreCount, manager, systemInfo, uname } from "../system/machine.ts";

/** The system call gives 20 less the nice value. */
const NICE_OFFSET = 20;

export const EOL = "\n";
export const devNull = "/dev/null";
export const constants = { signals: { ...Signal }, errno: { ...Errno } };

export const arch = (): string => "arm64";
export const platform = (): string => "linux";
export const endianness = (): string => "LE";
export const type = (): string => uname().system;
export const hostname = (): string => uname().host;
export const release = (): string => uname().release;
export const version = (): string => uname().version;
export const machine = (): string => uname().machine;
export const homedir = (): string => env.HOME ?? "/home";
export const tmpdir = temporaryDirectory;
export const uptime = (): number => now() / 1000;
export const totalmem = (): number => systemInfo().total;
export const freemem = (): number => systemInfo().free;
export const loadavg = (): number[] => systemInfo().loads;
export const availableParallelism = coreCount;
export const networkInterfaces = (): object => ({});

export function cpus(): object[] {
  const times = { user: 0, nice: 0, sys: 0, idle: 0, irq: 0 };
  return Array.from({ length: coreCount() }, () => ({ model: "AArch64", speed: 0, times }));
}

export function userInfo(): object {
  const [uid, gid] = [manager.geteuid().result, manager.getegid().result];
  return { uid, gid, username: uid === 0 ? "root" : `${uid}`, homedir: homedir(), shell: null };
}

export function getPriority(pid = 0): number {
  return NICE_OFFSET - manager.getpriority({ which: 0, who: pid }).result;
}

/** `setPriority(pid?, nice)` */
export function setPriority(...values: number[]): void {
  manager.setpriority({ which: 0, nice: values.pop()!, who: values.pop() ?? 0 });
}
