// Linux's terminal interface on arm64: the termios and winsize structures, and the ioctls.

export const InputMode = {
  ISTRIP: 0o40,
  INLCR: 0o100,
  IGNCR: 0o200,
  ICRNL: 0o400,
  IXON: 0o2000,
  IXANY: 0o4000,
  IUTF8: 0o40000,
} as const;

export const OutputMode = {
  OPOST: 0o1,
  ONLCR: 0o4,
  OCRNL: 0o10,
  ONOCR: 0o20,
  ONLRET: 0o40,
  XTABS: 0o14000,
} as const;

export const ControlMode = { B38400: 0o17, CS8: 0o60, CREAD: 0o200 } as const;

export const LocalMode = {
  ISIG: 0o1,
  ICANON: 0o2,
  ECHO: 0o10,
  ECHOE: 0o20,
  ECHOK: 0o40,
  ECHONL: 0o100,
  NOFLSH: 0o200,
  TOSTOP: 0o400,
  ECHOCTL: 0o1000,
  ECHOKE: 0o4000,
  IEXTEN: 0o100000,
} as const;

/** Indexes into the control characters. A character of 0 is disabled. */
export const Key = {
  VINTR: 0,
  VQUIT: 1,
  VERASE: 2,
  VKILL: 3,
  VEOF: 4,
  VTIME: 5,
  VMIN: 6,
  VSTART: 8,
  VSTOP: 9,
  VSUSP: 10,
  VEOL: 11,
  VREPRINT: 12,
  VDISCARD: 13,
  VWERASE: 14,
  VLNEXT: 15,
  VEOL2: 16,
} as const;

export const KEY_COUNT = 19;

export interface Termios {
  input: number;
  output: number;
  control: number;
  local: number;
  keys: number[];
}

const KEYS_OFFSET = 17;
export const TERMIOS_SIZE = KEYS_OFFSET + KEY_COUNT;
/** termios2 adds the two speeds. */
export const TERMIOS2_SIZE = TERMIOS_SIZE + 8;
const SPEED = 38400;

export function encodeTermios(termios: Termios, size: number = TERMIOS_SIZE): Uint8Array {
  const words = new Uint32Array(TERMIOS2_SIZE / 4).fill(SPEED);
  words.set([termios.input, termios.output, termios.control, termios.local, 0]);
  const bytes = new Uint8Array(words.buffer, 0, size);
  bytes.set(termios.keys, KEYS_OFFSET);
  return bytes;
}

export function decodeTermios(bytes: Uint8Array): Termios {
  const view = new DataView(bytes.buffer, bytes.byteOffset, TERMIOS_SIZE);
  return {
    input: view.getUint32(0, true),
    output: view.getUint32(4, true),
    control: view.getUint32(8, true),
    local: view.getUint32(12, true),
    keys: [...bytes.subarray(KEYS_OFFSET, TERMIOS_SIZE)],
  };
}

/** `st_rdev` of /dev/ttyAMA0, and of /dev/pts/0, which the other pseudo-terminals follow. */
export const TerminalDevice = { console: 0xcc40, firstPseudo: 0x8800 } as const;

export const Ioctl = {
  TCGETS: 0x5401,
  TCSETS: 0x5402,
  TCSETSW: 0x5403,
  TCSETSF: 0x5404,
  TCSBRK: 0x5409,
  TCXONC: 0x540a,
  TCFLSH: 0x540b,
  TIOCSCTTY: 0x540e,
  TIOCGPGRP: 0x540f,
  TIOCSPGRP: 0x5410,
  TIOCOUTQ: 0x5411,
  TIOCGWINSZ: 0x5413,
  TIOCSWINSZ: 0x5414,
  FIONREAD: 0x541b,
  TIOCPKT: 0x5420,
  TIOCNOTTY: 0x5422,
  TIOCGETD: 0x5424,
  TCSBRKP: 0x5425,
  TIOCGSID: 0x5429,
  TIOCGPTPEER: 0x5441,
  TIOCGPTN: 0x80045430,
  TIOCSPTLCK: 0x40045431,
  TIOCSIG: 0x40045436,
  TIOCGPKT: 0x80045438,
  TIOCGPTLCK: 0x80045439,
  TCGETS2: 0x802c542a,
  TCSETS2: 0x402c542b,
  TCSETSW2: 0x402c542c,
  TCSETSF2: 0x402c542d,
} as const;

/** Arguments of TCFLSH and of TCXONC. */
export const Flush = { input: 0, output: 1, both: 2 } as const;
export const Flow = { stopOutput: 0, startOutput: 1, sendStop: 2, sendStart: 3 } as const;

/** Rows, columns, and the width and height in pixels, 16 bits each. */
export const WINSIZE_SIZE = 8;
const INT_SIZE = 4;

export interface IoctlShape {
  /** Bytes that the third argument points at; with `byValue`, the argument itself as an int. */
  argument: number;
  byValue: boolean;
  /** Bytes to store where the third argument points. */
  result: number;
}

const gets = (result: number): IoctlShape => ({ argument: 0, byValue: false, result });
const sets = (argument: number): IoctlShape => ({ argument, byValue: false, result: 0 });
const BY_VALUE: IoctlShape = { argument: INT_SIZE, byValue: true, result: 0 };

/** The ioctls that every terminal serves. */
export const TERMINAL_IOCTLS: ReadonlyMap<number, IoctlShape> = new Map([
  [Ioctl.TCGETS, gets(TERMIOS_SIZE)],
  [Ioctl.TCSETS, sets(TERMIOS_SIZE)],
  [Ioctl.TCSETSW, sets(TERMIOS_SIZE)],
  [Ioctl.TCSETSF, sets(TERMIOS_SIZE)],
  [Ioctl.TCSBRK, BY_VALUE],
  [Ioctl.TCXONC, BY_VALUE],
  [Ioctl.TCFLSH, BY_VALUE],
  [Ioctl.TIOCSCTTY, BY_VALUE],
  [Ioctl.TIOCGPGRP, gets(INT_SIZE)],
  [Ioctl.TIOCSPGRP, sets(INT_SIZE)],
  [Ioctl.TIOCOUTQ, gets(INT_SIZE)],
  [Ioctl.TIOCGWINSZ, gets(WINSIZE_SIZE)],
  [Ioctl.TIOCSWINSZ, sets(WINSIZE_SIZE)],
  [Ioctl.FIONREAD, gets(INT_SIZE)],
  [Ioctl.TIOCNOTTY, BY_VALUE],
  [Ioctl.TIOCGETD, gets(INT_SIZE)],
  [Ioctl.TCSBRKP, BY_VALUE],
  [Ioctl.TCGETS2, gets(TERMIOS2_SIZE)],
  [Ioctl.TCSETS2, sets(TERMIOS2_SIZE)],
  [Ioctl.TCSETSW2, sets(TERMIOS2_SIZE)],
  [Ioctl.TCSETSF2, sets(TERMIOS2_SIZE)],
]);
