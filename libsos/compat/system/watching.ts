// Watching files for changes, by inotify.

import { Errno } from "../../abi/errno.ts";
import { FileType, Notify, Open, viewOf } from "../../linux/file.ts";
import { cString, linux } from "../../program/calls.ts";
import { readDirectory } from "../../program/files.ts";
import { decodeText } from "../bytes.ts";
import { Descriptor } from "./descriptor.ts";
import { failedWith, statOf, typeOf } from "./files.ts";

/** `struct inotify_event`. */
const EventAt = { watch: 0, mask: 4, length: 12, name: 16 } as const;
const APPEARED = Notify.create | Notify.movedTo;
const WANTED = APPEARED | Notify.modify | Notify.attributes | Notify.delete | Notify.deleteSelf |
  Notify.movedFrom | Notify.moveSelf;

export interface Change {
  path: string;
  /** Bits of `Notify`. */
  mask: number;
}

export class Watcher {
  readonly descriptor: Descriptor;
  readonly #paths = new Map<number, string>();

  constructor(paths: string[], private readonly recursive: boolean) {
    this.descriptor = new Descriptor(linux.inotify_init1({ flags: Open.closeOnExec }).result);
    try {
      for (const path of paths) this.#add(path);
    } catch (error) {
      this.descriptor.close();
      throw error;
    }
  }

  /** It ends when the descriptor is closed. */
  async *changes(): AsyncGenerator<Change> {
    try {
      for await (const piece of this.descriptor.pieces()) yield* this.#decode(piece);
    } catch (error) {
      if (!this.descriptor.closed) throw error;
    }
  }

  *#decode(bytes: Uint8Array): Generator<Change> {
    const view = viewOf(bytes);
    for (let at = 0; at < bytes.length && !this.descriptor.closed;) {
      const watched = this.#paths.get(view.getInt32(at + EventAt.watch, true));
      const mask = view.getUint32(at + EventAt.mask, true);
      const start = at + EventAt.name;
      at = start + view.getUint32(at + EventAt.length, true);
      if (watched === undefined || !(mask & WANTED)) continue;
      const name = decodeText(bytes.subarray(start, at)).replace(/\0+$/, "");
      const path = name === "" ? watched : `${watched}/${name}`;
      try {
        if (this.recursive && mask & APPEARED && mask & Notify.isDirectory) this.#add(path);
      } catch (error) {
        if (!failedWith(error, Errno.ENOENT)) throw error; // It has gone again.
      }
      yield { path, mask };
    }
  }

  #add(path: string): void {
    const request = { fd: this.descriptor.fd, path: cString(path), mask: WANTED };
    this.#paths.set(linux.inotify_add_watch(request).result, path);
    if (!this.recursive || typeOf(statOf(path)) !== FileType.directory) return;
    for (const { name, kind } of readDirectory(path)) {
      if (kind === "directory") this.#add(`${path}/${name}`);
    }
  }
}
