// The table of all open files, its quota, and how it comes back after a restart.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { FileType } from "../../../libsos/linux/file.ts";
import { type Client, GUARANTEED_DESCRIPTORS } from "../clients/clients.ts";
import type { State } from "../state.ts";
import { type Pair, Table } from "../recovery/journal.ts";
import type { Entry } from "../tree/entry.ts";
import { ConsoleFile } from "../terminals/console.ts";
import { Mutex } from "../waiting.ts";
import { DeviceFile } from "./devices.ts";
import { DirectoryFile } from "./directory.ts";
import { EpollFile, restoreInterests } from "../events/epoll.ts";
import { EventFile, TimerFile } from "../events/counters.ts";
import { PidfdFile } from "../events/pidfd.ts";
import { InternetSocketFile } from "../internet/socket.ts";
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
import { SocketFile } from "../channels/socket.ts";
import { SocketTable } from "../channels/socket_table.ts";
import { StreamFile } from "./stream.ts";

export const MAX_OPEN_FILES = 65_536;

const KINDS: Record<string, new (opening: Opening, details: never) => OpenFile> = {
  console: ConsoleFile,
  device: DeviceFile,
  directory: DirectoryFile,
  epoll: EpollFile,
  event: EventFile,
  inotify: InotifyFile,
  internet: InternetSocketFile,
  master: MasterFile,
  path: PathFile,
  pidfd: PidfdFile,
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
  readonly sockets: SocketTable = new SocketTable(this);
  readonly #appendLocks = new Map<number, { mutex: Mutex; users: Set<RegularFile> }>();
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
  anonymous(name: string, type: number, owner?: Client): Entry {
    const inode = this.state.journal.newId();
    const { uid = 0, gid = 0 } = owner?.settings ?? {};
    const mode = type | (type === FileType.socket ? 0o777 : 0o600);
    return anonymousEntry(this.state, name.replace("#", `${inode}`), type, inode, {
      mode,
      uid,
      gid,
    });
  }

  /** Those that are open on one file. It looks at all of them, so it is for rare calls. */
  on(identity: number): OpenFile[] {
    return [...this.all.values().filter((file) => file.identity === identity)];
  }

  /** Those that are open on a regular file that has no name, where seals and O_TMPFILE matter. */
  onUnnamed(entry: Entry): RegularFile[] {
    return entry.removed
      ? this.on(entry.identity).filter((file) => file instanceof RegularFile)
      : [];
  }

  /** Held between finding the end of a file and writing there. */
  appendLock(file: RegularFile): Mutex {
    let lock = this.#appendLocks.get(file.identity);
    if (!lock) {
      this.#appendLocks.set(file.identity, lock = { mutex: new Mutex(), users: new Set() });
    }
    lock.users.add(file);
    return lock.mutex;
  }

  dropAppendLock(file: RegularFile): void {
    const users = this.#appendLocks.get(file.identity)?.users;
    if (users?.delete(file) && users.size === 0) this.#appendLocks.delete(file.identity);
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
    for (const file of this.all.values()) {
      if (file instanceof SocketFile || file instanceof InternetSocketFile) file.restore();
    }
    restoreInterests(state);
  }

  /** Closes what only a call in progress held, once all other references are restored. */
  recover(): void {
    const files = [...this.all.values()];
    const regular = files.filter((file) => file instanceof RegularFile);
    for (const mount of this.state.tree.mounts) {
      const open = regular.filter(({ entry }) => entry.mount === mount);
      mount.system.recover?.([
        ...open.map(({ target }) => target),
        ...this.state.tree.pinnedIn(mount),
      ]);
    }
    for (const file of files) file.release();
    this.state.terminal.announce();
  }
}
