// Families: the processes that make up one parallel program. Starting a program founds a family,
// and forking adds to it.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Manager } from "../manager.ts";
import { maySignal } from "../records/permissions.ts";
import type { Process } from "../records/records.ts";
import { checkSignal, sendFrom } from "../signals/send.ts";
import { Code, infoOf } from "../signals/signal.ts";

export function progenitorOf(process: Process): Process {
  const { family } = process;
  if (!family) return process;
  const { progenitor } = family;
  if (progenitor.ended || progenitor.family !== family) {
    throw new Failure(Errno.ESRCH, "the progenitor has ended, or runs another program");
  }
  return progenitor;
}

/** Makes a new process the child of its family's progenitor. */
export function passToProgenitor(child: Process): void {
  const progenitor = progenitorOf(child);
  child.parent?.children.delete(child);
  progenitor.children.add(child);
  child.parent = progenitor;
  child.creator = progenitor.leader?.tid ?? 0;
}

/** Signals the other members that `sender` may signal, and counts them. */
export function signalFamily(manager: Manager, sender: Process, signal: number): number {
  checkSignal(signal);
  if (!sender.family) return 0;
  const targets = [...manager.table.processes.values()].filter((other) =>
    other.family === sender.family && other !== sender && !other.ended &&
    maySignal(sender, other, signal)
  );
  const info = infoOf(signal, Code.user, sender.pid, sender.settings.users[0]);
  for (const target of targets) sendFrom(manager, sender, target, info);
  return targets.length;
}
