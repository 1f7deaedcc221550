// The host files that the folder device has open, by their tokens.

import {
  failure,
  type HostFile,
  type HostStatus,
  isSameFile,
  type OpenMode,
} from "./host_files.ts";

/** Leaves the host descriptors for everything else that it does. */
export const MAX_OPEN_HOST_FILES = 8000;

export interface OpenFile {
  file: HostFile;
  /** The file and the way it was opened. */
  key: string;
  /** Whether it was written since it was last flushed. */
  dirty: boolean;
}

function keyOf({ device, inode }: HostStatus, { read, write }: OpenMode): string {
  return `${device} ${inode} ${read} ${write}`;
}

export class OpenFiles {
  readonly all = new Map<number, OpenFile>();
  readonly #tokens = new Map<string, number>();
  #lastToken = 0;

  get(token: number): OpenFile {
    const open = this.all.get(token);
    if (!open) throw failure("EBADF");
    return open;
  }

  /** Whether the file is open in any way. */
  has(status: HostStatus): boolean {
    return [false, true].some((read) =>
      [false, true].some((write) => this.#tokens.has(keyOf(status, { read, write })))
    );
  }

  /** The token of the file that has `status`. It calls `open` unless the file is open that way. */
  tokenFor(status: HostStatus, how: OpenMode, open: () => HostFile): number {
    const key = keyOf(status, how);
    const known = this.#tokens.get(key);
    if (known) return known;
    if (this.all.size >= MAX_OPEN_HOST_FILES) throw failure("ENFILE");
    const file = open();
    try {
      if (!isSameFile(file.status(), status)) throw failure("ESTALE");
    } catch (error) {
      file.close();
      throw error;
    }
    this.all.set(++this.#lastToken, { file, key, dirty: false });
    this.#tokens.set(key, this.#lastToken);
    return this.#lastToken;
  }

  close(token: number): void {
    const { file, key } = this.get(token);
    this.all.delete(token);
    this.#tokens.delete(key);
    file.close();
  }
}
