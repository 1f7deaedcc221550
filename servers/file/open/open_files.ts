// The table of all open files, its quota, and how it comes back after a restart.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { type Client, GUARANTEED_DESCRIPTORS } from "../clients/clients.ts";
import type { State } from "../state.ts";
import { type Pair, Table } from "../recovery/journal.ts";
import type { Entry } from "../tree/entry.ts";
import { ConsoleFile } from "../terminals/console.ts";
import { DeviceFile } from "./devices.ts";
import { DirectoryFile } from "./directory.ts";
import { EpollFile, restoreInterests } from "../events/epoll.ts";
import { EventFile, TimerFile } from "../events/counters.ts";
import { InotifyFile } from "../events/inotify.ts";
import {
  anonymousEntry,
  type OpenFile,
  type OpenFileRecord,
  type Opening,
  PathFile,
} from "./open_file.ts";
import { PipeFile } from "../channels/pipe.ts";
import { MasterFile, SlaveFile } from "../terminals/pseudo_ends.ts";
import { RegularFile } from "./regular.ts";
import { SignalFile } from "../events/signals.ts";
import { SocketFile, Sockets } from "../channels/socket.ts";
import { StreamFile } from "./stream.ts";

export const MAX_OPEN_FILES = 65_536;

const KINDS: Record<string, new (opening: Opening, details: never) => OpenFile> = {
  console: ConsoleFile,
  device: DeviceFile,
  directory: DirectoryFile,
  epoll: EpollFile,
  event: EventFile,
  inotify: InotifyFile,
  master: MasterFile,
  path: PathFile,
  pipe: PipeFile,
  regular: RegularFile,
  signal: SignalFile,
  slave: SlaveFile,
  socket: SocketFile,
  stream: StreamFile,
  timer: TimerFile,
};

export class OpenFiles {
  readonly all = new Map<number, OpenFile>();
  readonly sockets = new Sockets();
  #releasing: OpenFile[] = [];

  constructor(private readonly state: State) {}

  requireRoom(client: Client): void {
    client.requireRoom();
    if (client.descriptors.size > GUARANTEED_DESCRIPTORS && this.all.size >= MAX_OPEN_FILES) {
      throw new Failure(Errno.ENFILE);
    }
  }

  /** Makes an open file, with one reference that is the caller's. */
  add<File extends OpenFile, Details extends unknown[]>(
    Kind: new (opening: Opening, ...details: Details) => File,
    entry: Entry,
    flags: number,
    ...details: Details
  ): File {
    const { state } = this;
    if (entry.mount !== state.mounts.anonymous) state.tree.keep(entry);
    const file = new Kind({ state, id: state.journal.newId(), entry, flags }, ...details);
    state.watches.opened(file);
    return file.touch();
  }

  /** Releases without recursion, since sockets can be sent through each other to any depth. */
  releaseInTurn(file: OpenFile): void {
    if (this.#releasing.push(file) > 1) return;
    for (const next of this.#releasing) next.release();
    this.#releasing = [];
  }

  /** A new entry for a file that has no name. In `name`, "#" stands for its inode number. */
  anonymous(name: string, type: number): Entry {
    const inode = this.state.journal.newId();
    return anonymousEntry(this.state, name.replace("#", `${inode}`), type, inode);
  }

  /** Each file comes back with one reference, which `recover` takes away. */
  restore(entries: Map<number, Entry>): void {
    const { state } = this;
    const { journal } = state;
    for (const [id, record] of journal.restore<OpenFileRecord>(Table.openFile)) {
      const [kind, at, flags, details] = record;
      const entry = typeof at === "number" ? entries.get(at)! : anonymousEntry(state, ...at);
      new KINDS[kind]!({ state, id, entry, flags }, details as never);
    }
    for (const [id, [offset]] of journal.restore<Pair>(Table.offset)) {
      (this.all.get(id) as RegularFile).offset = offset;
    }
    for (const file of this.all.values()) if (file instanceof SocketFile) file.restore();
    restoreInterests(state);
  }

  /** Closes what only a call in progress held, once all other references are restored. */
  recover(): void {
    const files = [...this.all.values()];
    const regular = files.filter((file) => file instanceof RegularFile);
    for (const mount of this.state.tree.mounts) {
      const open = regular.filter(({ entry }) => entry.mount === mount);
      mount.system.recover?.(open.map(({ target }) => target));
    }
    for (const file of files) file.release();
    this.state.terminal.announce();
  }
}
