// The host files that the folder device has open, by their tokens.

import { failure, type HostFile, type HostStatus, type OpenMode } from "./host_files.ts";

/** Leaves the host descriptors for everything else that it does. */
export const MAX_OPEN_HOST_FILES = 8000;

export interface OpenFile {
  file: HostFile;
  /** The file and the way it was opened. */
  key: string;
  /** Whether it was written since it was last flushed. */
  dirty: boolean;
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

  /** The token of the file that has `status`. It calls `open` unless the file is open that way. */
  tokenFor({ device, inode }: HostStatus, how: OpenMode, open: () => HostFile): number {
    const key = `${device} ${inode} ${how.read} ${how.write}`;
    const known = this.#tokens.get(key);
    if (known) return known;
    if (this.all.size >= MAX_OPEN_HOST_FILES) throw failure("ENFILE");
    const file = open();
    try {
      const opened = file.status();
      if (opened.device !== device || opened.inode !== inode) throw failure("ESTALE");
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
