// The kinds of entry that /proc is built from, and the formats that its files share.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";

type Contents = string | Uint8Array;

export type Entry =
  | { kind: "file" | "link"; read(): Contents | Promise<Contents>; write?(text: string): void }
  | { kind: "folder"; entries(): Record<string, Entry> };

export function file(
  read: () => Contents | Promise<Contents>,
  write?: (text: string) => void,
): Entry {
  return { kind: "file", read, write };
}

/** A file of one line. */
export function value(read: () => string | number, write?: (text: string) => void): Entry {
  return file(() => `${read()}\n`, write && ((text) => write(text.split("\n")[0]!)));
}

export function link(target: string): Entry {
  return { kind: "link", read: () => target };
}

export function folder(entries: () => Record<string, Entry>): Entry {
  return { kind: "folder", entries };
}

export function lines(rows: string[]): string {
  return rows.map((row) => `${row}\n`).join("");
}

export function kibibytes(pages: number): string {
  return `${String(pages * PAGE_SIZE / 1024).padStart(8)} kB`;
}
