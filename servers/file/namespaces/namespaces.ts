// The trees of a sandbox's guests. Each has mounts of its own from / down, so that no path, link,
// lock or watch leads from one to another. There is no terminal in such a tree.

import { type CapPointer, NO_CAP, PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Folder, Streams } from "../../../libsos/protocol/file_devices.ts";
import type { Device } from "../environment.ts";
import { type Saved, Table } from "../recovery/journal.ts";
import type { State } from "../state.ts";
import type { FileSystem } from "../systems/file_system.ts";
import { FolderSystem } from "../systems/folder.ts";
import type { Inodes } from "../systems/inodes.ts";
import { MemorySystem, type Quota } from "../systems/memory.ts";
import { MAX_MOUNTS, Mount } from "../tree/entry.ts";
import { Identities } from "./identities.ts";
import { NamespaceProc } from "./proc.ts";

/** The mounts that a client's calls start from. */
export interface View {
  root: Mount;
  home: Mount;
  /** Holds what `memfd_create` makes. */
  sharedMemory: Mount;
}

/** What all namespaces are made from. The three file systems never change. */
export interface CommonParts {
  inodes: Inodes;
  root: FileSystem;
  boot: FileSystem;
  devices: FileSystem;
}

export interface NamespaceRecord {
  home: CapPointer;
  output: CapPointer;
  memoryLimit: number;
  /** Set once the host is done with it. */
  destroyed: boolean;
}

const MOUNTS_EACH = 7;
const MAX_MEMORY_NAMES = 5000;

export class Namespace implements Saved, View {
  readonly mounts: Mount[] = [];
  readonly root: Mount;
  readonly home: Mount;
  readonly sharedMemory: Mount;
  readonly output: Device<typeof Streams>;

  constructor(
    state: State,
    common: CommonParts,
    identities: Identities,
    readonly id: number,
    readonly record: NamespaceRecord,
  ) {
    const { outside, tree } = state;
    // A saved entry names its mount by this, so it follows from the id and the order below.
    const nextIndex = (): number => MAX_MOUNTS + id * MOUNTS_EACH + this.mounts.length;
    const mount = (under: Mount | undefined, name: string, system: FileSystem): Mount => {
      const index = nextIndex();
      const path = under ? `${under.path}/${name}` : "";
      const made = new Mount(
        index,
        path,
        system,
        undefined,
        (inode) => identities.of(index, inode),
      );
      this.mounts.push(made);
      tree.mounts.push(made);
      return under ? tree.attach(under, name, made) : made;
    };
    const quota: Quota = {
      pages: Math.floor(record.memoryLimit / PAGE_SIZE),
      names: MAX_MEMORY_NAMES,
    };
    const memory = (mode: number): MemorySystem =>
      new MemorySystem(common.inodes, nextIndex(), mode, quota);

    const root = this.root = mount(undefined, "", common.root);
    mount(root, "boot", common.boot);
    const home = record.home === NO_CAP
      ? memory(0o755)
      : new FolderSystem(state, outside.connect(Folder, record.home), "a guest's share", false);
    this.home = mount(root, "home", home);
    mount(root, "tmp", memory(0o1777));
    this.sharedMemory = mount(mount(root, "dev", common.devices), "shm", memory(0o1777));
    const proc = new NamespaceProc(state, id);
    mount(root, "proc", proc).links = proc;
    this.output = outside.connect(Streams, record.output);
  }

  save(): NamespaceRecord {
    return this.record;
  }
}

export class Namespaces {
  readonly all = new Map<number, Namespace>();
  readonly #identities: Identities;

  constructor(private readonly state: State, private readonly common: CommonParts) {
    this.#identities = new Identities(state.journal);
    for (const [id, record] of state.journal.restore<NamespaceRecord>(Table.namespace)) {
      this.#add(id, record);
    }
  }

  get(id: number): Namespace {
    const namespace = this.all.get(id);
    if (!namespace) throw new Failure(Errno.ESRCH, `the file server has no namespace ${id}`);
    return namespace;
  }

  create(record: NamespaceRecord): Namespace {
    const { journal } = this.state;
    const namespace = this.#add(journal.newId(), record);
    journal.touch(Table.namespace, namespace);
    return namespace;
  }

  /** Frees up to `max` of those that were destroyed and are no longer used. Returns their ids. */
  collect(max: number): number[] {
    const { clients, openFiles } = this.state;
    const used = new Set([
      ...clients.all.values().map(({ directory }) => directory.mount),
      // The pager lets go of a program's files some time after its end.
      ...openFiles.all.values().map(({ entry }) => entry.mount),
    ]);
    const unused = [...this.all.values()]
      .filter(({ record, mounts }) => record.destroyed && !mounts.some((mount) => used.has(mount)));
    return unused.slice(0, max).map((namespace) => this.#free(namespace));
  }

  #add(id: number, record: NamespaceRecord): Namespace {
    const namespace = new Namespace(this.state, this.common, this.#identities, id, record);
    this.all.set(id, namespace);
    return namespace;
  }

  #free(namespace: Namespace): number {
    const { journal, outside, tree } = this.state;
    const { id, mounts, record: { home, output } } = namespace;
    tree.unmount(mounts);
    for (const { index, system } of mounts) {
      if (system instanceof MemorySystem) system.destroy();
      this.#identities.forget(index);
    }
    this.all.delete(id);
    journal.forget(Table.namespace, namespace);
    journal.afterCommit(() => {
      for (const device of [home, output]) if (device !== NO_CAP) outside.disconnect(device);
    });
    return id;
  }
}
