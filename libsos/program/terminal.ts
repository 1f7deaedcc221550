// The terminal behind a descriptor.

import { Failure } from "../abi/errno.ts";
import {
  decodeTermios,
  encodeTermios,
  InputMode,
  Ioctl,
  Key,
  LocalMode,
  TERMIOS_SIZE,
  WINSIZE_SIZE,
} from "../linux/termios.ts";
import { about, linux } from "./calls.ts";
import { STDIN, STDOUT } from "./descriptors.ts";

function ioctl<Data extends ArrayBufferView>(fd: number, request: number, data: Data): Data {
  const argument = new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  about(fd, () => linux.ioctl({ fd, request, argument }));
  return data;
}

export function isTerminal(fd: number): boolean {
  try {
    linux.ioctl({ fd, request: Ioctl.TCGETS, argument: new Uint8Array(TERMIOS_SIZE) });
    return true;
  } catch (error) {
    if (error instanceof Failure) return false;
    throw error;
  }
}

export function terminalSize(fd: number = STDOUT): { rows: number; columns: number } {
  const size = ioctl(fd, Ioctl.TIOCGWINSZ, new Uint16Array(WINSIZE_SIZE / 2));
  return { rows: size[0]!, columns: size[1]! };
}

/**
 * Makes keys arrive as they are typed, with no echo and no signals. Output is as it was. Returns
 * the function that restores the terminal.
 */
export function enterRawMode(fd: number = STDIN): () => void {
  const saved = ioctl(fd, Ioctl.TCGETS, new Uint8Array(TERMIOS_SIZE));
  const raw = decodeTermios(saved);
  raw.input &= ~(InputMode.ICRNL | InputMode.IXON);
  raw.local &= ~(LocalMode.ICANON | LocalMode.ECHO | LocalMode.ISIG | LocalMode.IEXTEN);
  raw.keys[Key.VMIN] = 1;
  raw.keys[Key.VTIME] = 0;
  ioctl(fd, Ioctl.TCSETS, encodeTermios(raw));
  return () => void ioctl(fd, Ioctl.TCSETS, saved);
}

/** The process group that may read the terminal, and gets its Ctrl-C. */
export function foregroundGroup(fd: number): number {
  return ioctl(fd, Ioctl.TIOCGPGRP, new Int32Array(1))[0]!;
}

export function setForegroundGroup(fd: number, group: number): void {
  ioctl(fd, Ioctl.TIOCSPGRP, Int32Array.of(group));
}
