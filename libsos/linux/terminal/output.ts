// Output processing: the termios output modes, and keeping track of the cursor's column.

import { InputMode, OutputMode } from "../termios.ts";
import type { TerminalState } from "./state.ts";

export const Ascii = {
  backspace: 0x08,
  tab: 0x09,
  lineFeed: 0x0a,
  carriageReturn: 0x0d,
  space: 0x20,
  caret: 0x5e,
  delete: 0x7f,
} as const;

export const TAB_WIDTH = 8;

export function isControl(byte: number): boolean {
  return byte < Ascii.space || byte === Ascii.delete;
}

/** Whether `byte` continues a UTF-8 character, and the terminal is set to care. */
export function continues(state: TerminalState, byte: number): boolean {
  return (byte & 0xc0) === 0x80 && (state.termios.input & InputMode.IUTF8) !== 0;
}

export class Output {
  constructor(
    private readonly state: TerminalState,
    private readonly line: { put(byte: number): void },
  ) {}

  print(byte: number): void {
    const { state, line } = this;
    const modes = state.termios.output;
    if (!(modes & OutputMode.OPOST)) return line.put(byte);
    if (byte === Ascii.lineFeed) {
      if (modes & OutputMode.ONLCR) line.put(Ascii.carriageReturn);
      if (modes & (OutputMode.ONLCR | OutputMode.ONLRET)) state.column = 0;
    } else if (byte === Ascii.carriageReturn) {
      if (modes & OutputMode.ONOCR && state.column === 0) return;
      if (modes & OutputMode.OCRNL) byte = Ascii.lineFeed;
      if (byte === Ascii.carriageReturn || modes & OutputMode.ONLRET) state.column = 0;
    } else if (byte === Ascii.tab) {
      const spaces = TAB_WIDTH - state.column % TAB_WIDTH;
      state.column += spaces;
      if ((modes & OutputMode.XTABS) === OutputMode.XTABS) {
        for (let count = 1; count < spaces; count++) line.put(Ascii.space);
        byte = Ascii.space;
      }
    } else if (byte === Ascii.backspace) state.column = Math.max(0, state.column - 1);
    else if (!isControl(byte) && !continues(state, byte)) state.column++;
    line.put(byte);
  }
}
