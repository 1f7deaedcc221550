// Everything that the console driver must still know after a crash, as one plain record.

import {
  ControlMode,
  InputMode,
  Key,
  KEY_COUNT,
  LocalMode,
  OutputMode,
  type Termios,
} from "../../libsos/linux/termios.ts";

/** A script; someone who edits and echoes lines at their own end; or a terminal's screen. */
export type FarEnd = "script" | "lines" | "screen";

export interface State {
  farEnd: FarEnd;
  termios: Termios;
  /** Rows, columns, and the width and height in pixels. */
  window: number[];
  /** The UART's window register when it was last read. */
  farWindow: number;
  foreground: number;
  explicitReader: boolean;

  /** Typed and not yet read, a byte to a character. See `LITERAL` in line_discipline.ts. */
  input: string;
  inputEnded: boolean;
  literalNext: boolean;
  outputStopped: boolean;
  /** Where the cursor is, and where it was when the line being typed began. */
  column: number;
  lineColumn: number;

  /** Counts of bytes put into the transmit ring, and of characters taken from the receive ring. */
  produced: number;
  consumed: number;

  /** The latest reads with their data, and writes with their lengths, in case they come again. */
  reads: [id: number, data: string][];
  writes: [id: number, length: number][];
}

const control = (letter: string) => letter.charCodeAt(0) ^ 0x40;

const DEFAULT_KEYS: Record<number, number> = {
  [Key.VINTR]: control("C"),
  [Key.VQUIT]: control("\\"),
  [Key.VERASE]: control("?"),
  [Key.VKILL]: control("U"),
  [Key.VEOF]: control("D"),
  [Key.VMIN]: 1,
  [Key.VSTART]: control("Q"),
  [Key.VSTOP]: control("S"),
  [Key.VSUSP]: control("Z"),
  [Key.VREPRINT]: control("R"),
  [Key.VDISCARD]: control("O"),
  [Key.VWERASE]: control("W"),
  [Key.VLNEXT]: control("V"),
};

export function initialState(farEnd: FarEnd): State {
  const { ISIG, ICANON, ECHO, ECHOE, ECHOK, ECHOCTL, ECHOKE, IEXTEN } = LocalMode;
  const screen = farEnd === "screen";
  return {
    farEnd,
    termios: {
      input: InputMode.IUTF8 | (screen ? InputMode.ICRNL | InputMode.IXON : InputMode.IGNCR),
      output: screen ? OutputMode.OPOST | OutputMode.ONLCR : 0,
      control: ControlMode.B38400 | ControlMode.CS8 | ControlMode.CREAD,
      local: ISIG | ICANON | ECHOE | ECHOK | ECHOCTL | ECHOKE | IEXTEN | (screen ? ECHO : 0),
      keys: Array.from({ length: KEY_COUNT }, (_, index) => DEFAULT_KEYS[index] ?? 0),
    },
    window: [0, 0, 0, 0],
    farWindow: 0,
    foreground: 0,
    explicitReader: false,
    input: "",
    inputEnded: false,
    literalNext: false,
    outputStopped: false,
    column: 0,
    lineColumn: 0,
    produced: 0,
    consumed: 0,
    reads: [],
    writes: [],
  };
}
