// What a terminal is, apart from its device: a plain record that its server saves.

import {
  ControlMode,
  InputMode,
  Key,
  KEY_COUNT,
  LocalMode,
  OutputMode,
  type Termios,
} from "../termios.ts";

export interface TerminalState {
  termios: Termios;
  /** Rows, columns, and the width and height in pixels. */
  window: number[];
  /** Input is handed over as it is typed, without echo and with CR as LF, whatever the modes. */
  explicitReader: boolean;

  /** Typed and not yet read, a byte to a character. See `LITERAL` in line_discipline.ts. */
  input: string;
  inputEnded: boolean;
  literalNext: boolean;
  outputStopped: boolean;
  /** Where the cursor is, and where it was when the line being typed began. */
  column: number;
  lineColumn: number;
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

/** With the modes that Linux starts a terminal in. */
export function newTerminal(): TerminalState {
  const { ISIG, ICANON, ECHO, ECHOE, ECHOK, ECHOCTL, ECHOKE, IEXTEN } = LocalMode;
  return {
    termios: {
      input: InputMode.ICRNL | InputMode.IXON,
      output: OutputMode.OPOST | OutputMode.ONLCR,
      control: ControlMode.B38400 | ControlMode.CS8 | ControlMode.CREAD,
      local: ISIG | ICANON | ECHO | ECHOE | ECHOK | ECHOCTL | ECHOKE | IEXTEN,
      keys: Array.from({ length: KEY_COUNT }, (_, index) => DEFAULT_KEYS[index] ?? 0),
    },
    window: [0, 0, 0, 0],
    explicitReader: false,
    input: "",
    inputEnded: false,
    literalNext: false,
    outputStopped: false,
    column: 0,
    lineColumn: 0,
  };
}

/** The bytes of a text that has one to a character, as input does. */
export function bytesOf(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}
