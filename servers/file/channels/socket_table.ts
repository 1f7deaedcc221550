// The sockets that have names, and the references that sockets hold to other open files.

import type { OpenFile } from "../open/open_file.ts";
import type { OpenFiles } from "../open/open_files.ts";
import type { State } from "../state.ts";
import { SocketFile } from "./socket.ts";

export class SocketTable {
  /** By their addresses. */
  readonly bound = new Map<string, SocketFile>();
  /** How many references to sockets lie in inboxes and backlogs. */
  #inFlight = 0;

  constructor(private readonly openFiles: OpenFiles) {}

  filesOf(ids: number[]): OpenFile[] {
    return ids.map((id) => this.openFiles.all.get(id)!);
  }

  /** Takes a reference to each file that goes into an inbox or a backlog. */
  carry(files: OpenFile[]): void {
    for (const file of files) if (file.retain() instanceof SocketFile) this.#inFlight++;
  }

  /** Undoes `carry`. */
  drop(files: OpenFile[]): void {
    for (const file of files) {
      if (file instanceof SocketFile) this.#inFlight--;
      this.openFiles.releaseInTurn(file);
    }
  }

  /** A socket sent through itself, or a ring of them, would otherwise stay open for ever. */
  collect({ clients, openFiles }: State): void {
    if (this.#inFlight === 0) return;
    const reached = new Set<OpenFile>();
    for (const { descriptors } of clients.all.values()) {
      for (const { file } of descriptors.values()) reached.add(file);
    }
    for (const file of reached) {
      if (file instanceof SocketFile) file.carried.forEach((inner) => reached.add(inner));
    }
    for (const file of [...openFiles.all.values()]) {
      if (file instanceof SocketFile && !reached.has(file)) file.dropCarried();
    }
  }
}
