// A file that the manager has opened at the file server on a process's behalf.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { MAX_HANDLE_TRANSFER } from "../../../libsos/protocol/file.ts";
import type { Manager } from "../manager.ts";
import { decode } from "../support/bytes.ts";
import { unlessMissing } from "../support/failures.ts";
import { PATH_MAX } from "./arguments.ts";
import type { ReadableFile } from "./elf.ts";

const FILE_TYPE = 0o170000;
const FOLDER = 0o040000;

export interface Location {
  path: Uint8Array;
  /** As for `openat`. */
  directory?: number | undefined;
  flags?: number | undefined;
  /** Whether it needs an execute bit. */
  execute?: boolean | undefined;
}

export class GuestFile implements ReadableFile {
  private constructor(
    private readonly manager: Manager,
    readonly handle: number,
    readonly size: number,
  ) {}

  /** Anything but a regular file is refused. */
  static async open(manager: Manager, client: number, location: Location): Promise<GuestFile> {
    const { handle, size, kind, mode } = await manager.file.later.open({ client, ...location });
    const file = new GuestFile(manager, handle, size);
    if (kind === "regular") return file;
    file.close();
    const cause = (mode & FILE_TYPE) === FOLDER ? "is a directory" : "not a regular file";
    throw new Failure(Errno.EACCES, cause);
  }

  async read(offset: number, length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(Math.max(Math.min(length, this.size - offset), 0));
    for (let done = 0; done < bytes.length;) {
      const into = bytes.subarray(done, done + MAX_HANDLE_TRANSFER);
      const request = { handle: this.handle, position: offset + done, into };
      const { count } = await this.manager.file.later.read(request);
      done += count;
      if (count < into.length) return bytes.subarray(0, done);
    }
    return bytes;
  }

  /** ETXTBSY if a process has it open for writing. */
  async checkRunnable(): Promise<void> {
    await this.manager.file.later.checkProgram({ handle: this.handle }).catch(unlessMissing);
  }

  /** The absolute path, with every link followed. */
  async path(): Promise<string> {
    const into = new Uint8Array(PATH_MAX);
    const { length } = await this.manager.file.later.path({ handle: this.handle, into });
    return decode(into.subarray(0, length));
  }

  close(): void {
    this.manager.file.order.release({ handle: this.handle });
  }
}
