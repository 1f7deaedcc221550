// Everything that the console driver must still know after a crash, as one plain record.

import { newTerminal, type TerminalState } from "../../../libsos/linux/terminal/state.ts";
import { InputMode, LocalMode } from "../../../libsos/linux/termios.ts";

/** A script; someone who edits and echoes lines at their own end; or a terminal's screen. */
export type FarEnd = "script" | "lines" | "screen";

export interface State extends TerminalState {
  farEnd: FarEnd;
  /** The UART's window register when it was last read. */
  farWindow: number;
  foreground: number;

  /** Counts of bytes put into the transmit ring, and of characters taken from the receive ring. */
  produced: number;
  consumed: number;

  /** The latest reads with their data, and writes with their lengths, in case they come again. */
  reads: [id: number, data: string][];
  writes: [id: number, length: number][];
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
  const counts = { produced: 0, consumed: 0, reads: [], writes: [] };
  return { ...terminal, farEnd, farWindow: 0, foreground: 0, ...counts };
}
