// Who may do what to another process. User 0 has every privilege, unless it is a sandbox's guest.
// The other rules are those of Linux's manual.

import { Signal } from "../../../libsos/linux/signals.ts";
import { Resource } from "./limits.ts";
import type { Process, Thread } from "./records.ts";

export function isPrivileged(process: Process): boolean {
  return process.settings.users[1] === 0 && process.settings.namespace === undefined;
}

/** See kill(2). */
export function maySignal(sender: Process, target: Process, signal: number = 0): boolean {
  if (signal === Signal.SIGCONT && sender.settings.session === target.settings.session) return true;
  const [real, effective] = sender.settings.users;
  const [targetReal, , targetSaved] = target.settings.users;
  return isPrivileged(sender) ||
    [real, effective].some((user) => user === targetReal || user === targetSaved);
}

/** For nice values, policies, cores and budgets. See setpriority(2). */
export function maySchedule(asker: Process, target: Process): boolean {
  return isPrivileged(asker) || target.settings.users.slice(0, 2).includes(asker.settings.users[1]);
}

/** Whether `asker` may make a thread less nice, down to `nice`. See RLIMIT_NICE in getrlimit(2). */
export function mayFavour(asker: Process, { process }: Thread, nice: number): boolean {
  return isPrivileged(asker) || BigInt(20 - nice) <= process.settings.limits[Resource.nice]!.soft;
}

/** For reading and setting limits: all the target's ids must be the asker's. See prlimit(2). */
export function mayLimit(asker: Process, target: Process): boolean {
  const same = (kind: "users" | "groups"): boolean =>
    target.settings[kind].every((id) => id === asker.settings[kind][0]);
  return asker === target || isPrivileged(asker) || (same("users") && same("groups"));
}

/** For looking into a process's memory. See "Ptrace access mode checking" in ptrace(2). */
export function mayInspect(asker: Process, target: Process): boolean {
  return asker === target || isPrivileged(asker) ||
    (mayLimit(asker, target) && target.settings.dumpable);
}
