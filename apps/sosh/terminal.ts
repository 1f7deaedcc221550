// The terminal of an interactive shell: its modes, its size, and which job has it.

import {
  connect,
  Errno,
  Failure,
  setForegroundGroup,
  STDIN,
  SYSTEM_CALLS,
  terminalSize,
} from "libsos";
import {
  decodeTermios,
  encodeTermios,
  Ioctl,
  Key,
  LocalMode,
  type Termios,
  TERMIOS_SIZE,
} from "../../libsos/linux/termios.ts";
import { FileLinux } from "../../libsos/protocol/file_linux.ts";
import { ProcessLinux } from "../../libsos/protocol/process.ts";
import { unlessFailed } from "./builtin.ts";
import { Signal } from "libsos/linux/signals.ts";
import { manager } from "./system.ts";

const files = connect(FileLinux, SYSTEM_CALLS);
const calls = connect(ProcessLinux, SYSTEM_CALLS);
const SIGNAL_SET_SIZE = 8;
const ONLY_SIGINT = new Uint8Array(BigUint64Array.of(1n << BigInt(Signal.SIGINT - 1)).buffer);
const ZERO_TIMESPEC = new Uint8Array(16);
const How = { block: 0, unblock: 1 } as const;
/** A `struct sigaction` whose handler is SIG_IGN. */
const IGNORE = new Uint8Array(BigUint64Array.of(1n, 0n, 0n, 0n).buffer);

export function ignoreSignals(...signals: number[]): void {
  for (const signal of signals) {
    calls.rt_sigaction({ signal, action: IGNORE, old: 0, size: SIGNAL_SET_SIZE });
  }
}

function maskInterrupt(how: number): void {
  calls.rt_sigprocmask({ how, mask: ONLY_SIGINT, old: 0, size: SIGNAL_SET_SIZE });
}

export function getModes(): Termios {
  const argument = new Uint8Array(TERMIOS_SIZE);
  files.ioctl({ fd: STDIN, request: Ioctl.TCGETS, argument });
  return decodeTermios(argument);
}

export function setModes(modes: Termios): void {
  files.ioctl({ fd: STDIN, request: Ioctl.TCSETS, argument: encodeTermios(modes) });
}

/** Runs `action` with every key, Ctrl-C too, handed over at once and without echo. */
export function withRawKeys<Result>(action: () => Result): Result {
  const modes = getModes();
  const { ICANON, ECHO, ISIG } = LocalMode;
  const keys = modes.keys.with(Key.VMIN, 1).with(Key.VTIME, 0);
  setModes({ ...modes, local: modes.local & ~(ICANON | ECHO | ISIG), keys });
  try {
    return action();
  } finally {
    setModes(modes);
  }
}

export class Terminal {
  #group = manager.self().group;
  /** The modes to come back to when a job dies or stops with its own in force. */
  #modes = getModes();

  constructor() {
    ignoreSignals(Signal.SIGINT, Signal.SIGQUIT, Signal.SIGTSTP, Signal.SIGTTIN, Signal.SIGTTOU);
    // A worker has no signal handlers. Blocked, a Ctrl-C stays until `takeInterrupt` looks.
    maskInterrupt(How.block);
    setForegroundGroup(STDIN, this.#group);
  }

  /** Whether Ctrl-C has reached the shell itself since this was last asked. */
  takeInterrupt(): boolean {
    const request = { mask: ONLY_SIGINT, info: 0, timeout: ZERO_TIMESPEC, size: SIGNAL_SET_SIZE };
    return unlessFailed(() => calls.rt_sigtimedwait(request)) !== undefined;
  }

  /** Runs a wait that Ctrl-C ends with EINTR. */
  interruptibly<Result>(wait: () => Result): Result {
    if (this.takeInterrupt()) throw new Failure(Errno.EINTR);
    maskInterrupt(How.unblock);
    try {
      return wait();
    } finally {
      maskInterrupt(How.block);
    }
  }

  /** 0 if the far end has no screen, and edits its own lines. */
  get columns(): number {
    return terminalSize(STDIN).columns;
  }

  give(group: number, modes: Termios | undefined): void {
    if (modes) setModes(modes);
    setForegroundGroup(STDIN, group);
  }

  /**
   * Takes the terminal from a job, and gives the modes that the job left. They stay in force after
   * an orderly exit with echo or editing on, which is how `stty` works.
   */
  reclaim(orderly: boolean): Termios {
    setForegroundGroup(STDIN, this.#group);
    const left = getModes();
    if (orderly && left.local & (LocalMode.ECHO | LocalMode.ICANON)) this.#modes = left;
    else setModes(this.#modes);
    return left;
  }
}
