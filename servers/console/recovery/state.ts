// The terminal's state and the driver's counts, as one plain record that records.ts saves.

import { newTerminal, type TerminalState } from "../../../libsos/linux/terminal/state.ts";
import { InputMode, LocalMode } from "../../../libsos/linux/termios.ts";

/**
 * What is at the other end of the UART: a script, a client that edits and echoes lines by itself,
 * or a terminal with a screen.
 */
export type FarEnd = "script" | "lines" | "screen";

export interface State extends TerminalState {
  farEnd: FarEnd;
  /** The UART's window register when it was last read. */
  farWindow: number;
  foreground: number;

  /** Counts of bytes put into the transmit ring, and of characters taken from the receive ring. */
  produced: number;
  consumed: number;
}

export function initialState(farEnd: FarEnd): State {
  const terminal = newTerminal();
  const { termios } = terminal;
  if (farEnd !== "screen") {
    termios.input = InputMode.IGNCR;
    termios.output = 0;
    termios.local &= ~LocalMode.ECHO;
  }
  termios.input |= InputMode.IUTF8;
  return { ...terminal, farEnd, farWindow: 0, foreground: 0, produced: 0, consumed: 0 };
}
