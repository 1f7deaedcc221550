// Controlling terminals: which session has each pseudo-terminal, and which of its groups is in the
// foreground. The console belongs to the first session for good, and its driver keeps that group.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import { TerminalDevice } from "../../../libsos/linux/termios.ts";
import type { ProcessControl } from "../../../libsos/protocol/process.ts";
import type { Manager } from "../manager.ts";
import type { Process } from "../records/records.ts";
import { noSuchProcess } from "../support/failures.ts";
import { sendSignal, signalGroup } from "./send.ts";
import { Code, Handler, has, infoOf, Restart } from "./signal.ts";

export const NO_TERMINAL = 0;

export interface TerminalOwner {
  readonly session: number;
  readonly foreground: number;
}

type TerminalHandlers = Pick<
  Handlers<typeof ProcessControl.methods>,
  | "terminalAccess"
  | "terminalOwner"
  | "acquireTerminal"
  | "leaveTerminal"
  | "setForeground"
  | "signalTerminal"
  | "hangUp"
>;

const NOBODY: TerminalOwner = { session: 0, foreground: 0 };
const HANG_UP = [Signal.SIGHUP, Signal.SIGCONT];

/** The foreground group of a process's terminal, or -1 if it has none. */
export async function foregroundOf(
  manager: Manager,
  { settings: { terminal } }: Process,
): Promise<number> {
  if (terminal === TerminalDevice.console) {
    return (await manager.console.later.status()).foreground || -1;
  }
  return manager.state.terminals.get(terminal)?.foreground ?? -1;
}

/** Takes a pseudo-terminal from whoever has it. */
function release({ state: { terminals }, table }: Manager, device: number): TerminalOwner {
  const owner = terminals.get(device);
  if (!owner) return NOBODY;
  terminals.delete(device);
  for (const { settings } of table.processes.values()) {
    if (settings.terminal === device) settings.terminal = NO_TERMINAL;
  }
  return owner;
}

function signalForeground(manager: Manager, owner: TerminalOwner, ...signals: number[]): void {
  // The group may be gone, and its number another session's.
  if (manager.table.sessionOf(owner.foreground) !== owner.session) return;
  for (const signal of signals) signalGroup(manager, owner.foreground, signal);
}

/** A session ends with its leader, as far as its terminal goes. */
export function endSession(manager: Manager, { pid, settings, hungUpGroup }: Process): void {
  if (settings.session !== pid) return;
  signalForeground(manager, release(manager, settings.terminal), Signal.SIGHUP);
  signalForeground(manager, { session: pid, foreground: hungUpGroup }, ...HANG_UP);
}

export function terminalHandlers(manager: Manager): TerminalHandlers {
  const { table, state: { terminals } } = manager;
  const ownerOf = (device: number): TerminalOwner => terminals.get(device) ?? NOBODY;
  return {
    terminalAccess({ pid, device, foreground = ownerOf(device).foreground, access }) {
      const process = table.living(pid);
      if (
        process.settings.terminal !== device || foreground === 0 || process.group === foreground
      ) {
        return;
      }
      const signal = access === "read" ? Signal.SIGTTIN : Signal.SIGTTOU;
      const refused = process.settings.actions[signal]!.handler === Handler.ignore ||
        [...process.threads].every(({ mask }) => has(mask, signal));
      if (refused && access === "write") return;
      if (refused || table.isOrphaned(process.group)) throw new Failure(Errno.EIO);
      signalGroup(manager, process.group, signal);
      // Whichever thread made the call must come here to have it restarted.
      for (const { kernel } of process.threads) manager.kernel.interrupt(kernel, false);
      throw new Failure(Restart.ifAllowed);
    },

    terminalOwner: ({ device }) => ownerOf(device),

    acquireTerminal({ pid, device, steal }) {
      const { settings, group } = table.living(pid);
      if (settings.session === pid && settings.terminal === device) return;
      const taken = terminals.has(device) && !(steal && settings.users[1] === 0);
      if (settings.session !== pid || settings.terminal !== NO_TERMINAL || taken) {
        throw new Failure(Errno.EPERM);
      }
      release(manager, device);
      terminals.set(device, { session: pid, foreground: group });
      settings.terminal = device;
    },

    leaveTerminal({ pid, device }) {
      const { settings } = table.living(pid);
      if (settings.terminal !== device) return;
      settings.terminal = NO_TERMINAL;
      if (settings.session !== pid) return;
      signalForeground(manager, release(manager, device), ...HANG_UP);
    },

    setForeground({ pid, device, group }) {
      const { session, terminal } = table.living(pid).settings;
      if (group < 0) throw new Failure(Errno.EINVAL);
      if (terminal !== device) throw new Failure(Errno.ENOTTY);
      if ((table.sessionOf(group) ?? noSuchProcess()) !== session) throw new Failure(Errno.EPERM);
      terminals.set(device, { session, foreground: group });
    },

    signalTerminal: ({ device, signal }) => signalForeground(manager, ownerOf(device), signal),

    hangUp({ device }) {
      const { session, foreground } = release(manager, device);
      const leader = table.processes.get(session);
      if (!leader) return;
      leader.hungUpGroup = foreground;
      for (const signal of HANG_UP) sendSignal(manager, leader, infoOf(signal, Code.kernel));
    },
  };
}
