// Linux's terminal ioctls, as changes to a terminal's state.

import { Errno, Failure } from "../../abi/errno.ts";
import {
  decodeTermios,
  encodeTermios,
  Flow,
  Flush,
  Ioctl,
  Key,
  TERMINAL_IOCTLS,
} from "../termios.ts";
import type { TerminalState } from "./state.ts";

export interface Terminal {
  state: TerminalState;
  unread: number;
  unsent: number;
  /** The foreground process group. */
  foreground: number;
  /** The window has another size. */
  resized(): void;
  /** Sends a byte as it is. */
  put(byte: number): void;
}

const NOTHING = new Uint8Array();
const ORDINARY_DISCIPLINE = 0;

const int = (value: number) => new Uint8Array(Int32Array.of(value).buffer);

export function ioctl(terminal: Terminal, request: number, argument: Uint8Array): Uint8Array {
  const { state } = terminal;
  const shape = TERMINAL_IOCTLS.get(request);
  if (request === Ioctl.FIONREAD) return int(terminal.unread);
  if (!shape) throw new Failure(Errno.ENOTTY);
  if (argument.length < shape.argument) throw new Failure(Errno.EINVAL, "the argument is short");
  const given = Uint8Array.from(argument).buffer;
  const value = () => new Int32Array(given, 0, 1)[0]!;
  switch (request) {
    case Ioctl.TCGETS:
    case Ioctl.TCGETS2:
      return encodeTermios(state.termios, shape.result);
    case Ioctl.TIOCGWINSZ:
      return new Uint8Array(Uint16Array.from(state.window).buffer);
    case Ioctl.TIOCGPGRP:
      return int(terminal.foreground);
    case Ioctl.TIOCOUTQ:
      return int(terminal.unsent);
    case Ioctl.TIOCGETD:
      return int(ORDINARY_DISCIPLINE);
    case Ioctl.TCSETSF:
    case Ioctl.TCSETSF2:
      state.input = "";
      state.termios = decodeTermios(argument);
      break;
    // Output is processed as it is written, so a change of modes need not wait for it to drain.
    case Ioctl.TCSETS:
    case Ioctl.TCSETS2:
    case Ioctl.TCSETSW:
    case Ioctl.TCSETSW2:
      state.termios = decodeTermios(argument);
      break;
    case Ioctl.TIOCSWINSZ:
      setWindow(terminal, [...new Uint16Array(given, 0, state.window.length)]);
      break;
    case Ioctl.TIOCSPGRP:
      if (value() < 0) throw new Failure(Errno.EINVAL);
      terminal.foreground = value();
      break;
    case Ioctl.TCFLSH:
      if (value() < Flush.input || value() > Flush.both) throw new Failure(Errno.EINVAL);
      if (value() !== Flush.output) state.input = "";
      break;
    case Ioctl.TCXONC:
      controlFlow(terminal, value());
      break;
  }
  return NOTHING;
}

export function setWindow(
  { state, resized }: Pick<Terminal, "state" | "resized">,
  window: number[],
): void {
  if (window.every((size, index) => size === state.window[index])) return;
  state.window = window;
  resized();
}

function controlFlow({ state, put }: Terminal, action: number): void {
  if (action === Flow.stopOutput) state.outputStopped = true;
  else if (action === Flow.startOutput) state.outputStopped = false;
  else if (action === Flow.sendStop) put(state.termios.keys[Key.VSTOP]!);
  else if (action === Flow.sendStart) put(state.termios.keys[Key.VSTART]!);
  else throw new Failure(Errno.EINVAL);
}
