// Clients: each process's descriptors, working directory, umask, ids and limits.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Open } from "../../../libsos/linux/file.ts";
import { DEFAULT_DESCRIPTOR_LIMIT, MAX_DESCRIPTOR_LIMIT } from "../../../libsos/protocol/file.ts";
import type { View } from "../namespaces/namespaces.ts";
import type { OpenFile } from "../open/open_file.ts";
import type { State } from "../state.ts";
import { type Pair, type Saved, Table } from "../recovery/journal.ts";
import type { Entry } from "../tree/entry.ts";

/** What a child inherits, besides descriptors. */
export interface Settings {
  /** Set for a sandbox's guest, which has a tree of its own. */
  namespace?: number;
  /** Set under a program of the description that has its own `publish` or `allowNet`. */
  networkProgram?: number;
  /** Set while only user 0 may look into it through /proc. */
  undumpable?: boolean;
  umask: number;
  uid: number;
  gid: number;
  groups: number[];
  /** Set if the real ids differ from the effective ones above. */
  realIds?: { uid: number; gid: number };
  descriptorLimit: number;
  fileSizeLimit: number;
}

export const DEFAULT_SETTINGS: Settings = {
  umask: 0o022,
  uid: 0,
  gid: 0,
  groups: [],
  descriptorLimit: DEFAULT_DESCRIPTOR_LIMIT,
  fileSizeLimit: Number.MAX_SAFE_INTEGER,
};

/** A process can have this many descriptors whatever the others hold. */
export const GUARANTEED_DESCRIPTORS = 32;

export interface Descriptor {
  readonly file: OpenFile;
  readonly closeOnExec: boolean;
}

export class Client implements Saved {
  readonly descriptors = new Map<number, Descriptor>();
  #gone = false;
  /** Every number below this is taken. */
  #lowestFree = 0;

  constructor(
    private readonly state: State,
    readonly id: number,
    public directory: Entry,
    public settings: Readonly<Settings>,
  ) {
    state.tree.pin(directory);
  }

  get realIds(): { uid: number; gid: number } {
    const { uid, gid } = this.settings.realIds ?? this.settings;
    return { uid, gid };
  }

  get view(): View {
    const { mounts } = this.state;
    const { namespace } = this.settings;
    return namespace === undefined ? mounts : mounts.namespaces.get(namespace);
  }

  save(): [number, Settings] {
    return [this.directory.id, this.settings];
  }

  configure(changes: Partial<Settings>): void {
    this.settings = { ...this.settings, ...changes };
    this.state.journal.touch(Table.client, this);
  }

  changeDirectory(directory: Entry): void {
    if (this.#gone) return;
    const { tree } = this.state;
    tree.keep(directory);
    tree.pin(directory);
    tree.unpin(this.directory);
    this.directory = directory;
    this.state.journal.touch(Table.client, this);
  }

  descriptor(fd: number): Descriptor {
    const descriptor = this.descriptors.get(fd);
    if (!descriptor) throw new Failure(Errno.EBADF);
    return descriptor;
  }

  /** What `fd` is open on, which for O_PATH is nothing. */
  file(fd: number): OpenFile {
    const { file } = this.descriptor(fd);
    if (file.flags & Open.path) throw new Failure(Errno.EBADF);
    return file;
  }

  /** Call before giving it more descriptors, or a child that inherits them. */
  requireRoom(): void {
    if (this.descriptors.size > GUARANTEED_DESCRIPTORS) {
      this.state.journal.requireRoom(Errno.ENFILE);
    }
  }

  /** The lowest free number that is at least `from`. */
  nextFree(from: number = 0): number {
    this.requireRoom();
    let fd = Math.max(from, this.#lowestFree);
    while (this.descriptors.has(fd)) fd++;
    if (from <= this.#lowestFree) this.#lowestFree = fd;
    if (fd >= this.settings.descriptorLimit) throw new Failure(Errno.EMFILE);
    return fd;
  }

  /** Makes `fd` a new reference to `file`, closing what was there. */
  set(fd: number, file: OpenFile, closeOnExec: boolean): number {
    if (this.#gone) throw new Failure(Errno.ESRCH);
    const old = this.descriptors.get(fd);
    file.retain();
    this.descriptors.set(fd, { file, closeOnExec });
    this.state.journal.put(Table.descriptor, this.#keyOf(fd), file.id, +closeOnExec);
    if (old) this.#release(old.file);
    return fd;
  }

  setCloseOnExec(fd: number, closeOnExec: boolean): void {
    const { file } = this.descriptor(fd);
    this.descriptors.set(fd, { file, closeOnExec });
    this.state.journal.put(Table.descriptor, this.#keyOf(fd), file.id, +closeOnExec);
  }

  /** Takes over the reference to a file that was just opened with `flags`, even if it fails. */
  install(file: OpenFile, flags: number): number {
    try {
      return this.set(this.nextFree(), file, (flags & Open.closeOnExec) !== 0);
    } finally {
      file.release();
    }
  }

  /**
   * Finds up to `count` free numbers and has `tell` copy them out. They are still free when `use`
   * gets them, however long that took.
   */
  async announce(
    count: number,
    tell: (fds: number[]) => Promise<unknown>,
    use: (fds: number[]) => void,
  ): Promise<void> {
    if (count > 0) this.requireRoom();
    for (;;) {
      const fds: number[] = [];
      for (let fd = 0; fd < this.settings.descriptorLimit && fds.length < count; fd++) {
        if (!this.descriptors.has(fd)) fds.push(fd);
      }
      await tell(fds);
      if (this.#gone) throw new Failure(Errno.ESRCH);
      if (!fds.some((fd) => this.descriptors.has(fd))) return use(fds);
    }
  }

  close(fd: number): void {
    const { file } = this.descriptor(fd);
    this.descriptors.delete(fd);
    this.#lowestFree = Math.min(this.#lowestFree, fd);
    this.state.journal.remove(Table.descriptor, this.#keyOf(fd));
    this.#release(file);
  }

  destroy(): void {
    for (const fd of this.descriptors.keys()) this.close(fd);
    this.#gone = true;
    this.state.tree.unpin(this.directory);
    this.state.journal.forget(Table.client, this);
  }

  /** POSIX: closing any descriptor of a file drops all the process's record locks on it. */
  #release(file: OpenFile): void {
    this.state.locks.drop(file.identity, this.id);
    file.release();
  }

  #keyOf(fd: number): number {
    return this.id * MAX_DESCRIPTOR_LIMIT + fd;
  }
}

export class Clients {
  readonly all = new Map<number, Client>();

  constructor(private readonly state: State) {}

  get(id: number): Client {
    const client = this.all.get(id);
    if (!client) throw new Failure(Errno.ESRCH, `the file server has no client ${id}`);
    return client;
  }

  create(id: number, directory: Entry, settings: Settings = DEFAULT_SETTINGS): Client {
    if (this.all.has(id)) throw new Failure(Errno.EEXIST, `file client ${id} exists already`);
    const client = new Client(this.state, id, directory, settings);
    client.changeDirectory(directory);
    this.all.set(id, client);
    return client;
  }

  destroy(client: Client): void {
    client.destroy();
    this.state.handles.setProgram(client.id, undefined);
    this.all.delete(client.id);
  }

  restore(entries: Map<number, Entry>): void {
    const { journal, openFiles } = this.state;
    for (const [id, [directory, settings]] of journal.restore<[number, Settings]>(Table.client)) {
      this.all.set(id, new Client(this.state, id, entries.get(directory)!, settings));
    }
    for (const [key, [id, closeOnExec]] of journal.restore<Pair>(Table.descriptor)) {
      const { descriptors } = this.get(Math.floor(key / MAX_DESCRIPTOR_LIMIT));
      const file = openFiles.all.get(id)!.retain();
      descriptors.set(key % MAX_DESCRIPTOR_LIMIT, { file, closeOnExec: closeOnExec !== 0 });
    }
  }
}
