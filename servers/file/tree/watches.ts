// Which inotify instances watch which files, and the events that each change gives them. Only
// changes that programs make through this server are seen.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Notify, Open } from "../../../libsos/linux/file.ts";
import type { InotifyFile } from "../events/inotify.ts";
import type { OpenFile } from "../open/open_file.ts";
import type { State } from "../state.ts";
import { Table } from "../recovery/journal.ts";
import type { Entry } from "./entry.ts";

interface WatchRecord {
  number: number;
  identity: number;
  mask: number;
  /** Its file has no name left, and ends when it is closed. */
  orphaned: boolean;
}

export interface Watch extends WatchRecord {
  readonly id: number;
  readonly owner: InotifyFile;
}

/** A name in a directory. */
interface Name {
  directory: Entry;
  name: string;
}

function kindOf(entry: Entry): number {
  return entry.isDirectory ? Notify.isDirectory : 0;
}

export class Watches {
  /** By the identity of the file. */
  readonly #all = new Map<number, Set<Watch>>();

  constructor(private readonly state: State) {}

  /** Gives the watch's number. */
  add(owner: InotifyFile, { identity }: Entry, mask: number): number {
    const { journal } = this.state;
    let watch = this.#all.get(identity)?.values().find((other) => other.owner === owner);
    if (watch && mask & Notify.onlyNew) throw new Failure(Errno.EEXIST);
    if (!watch) {
      journal.requireRoom();
      const number = owner.newNumber();
      watch = this.#insert({ id: journal.newId(), owner, number, identity, mask, orphaned: false });
    }
    watch.mask = mask & Notify.add ? watch.mask | mask : mask;
    this.#save(watch);
    return watch.number;
  }

  remove(watch: Watch): void {
    const { id, owner, number, identity } = watch;
    if (!owner.watches.delete(number)) return;
    const others = this.#all.get(identity)!;
    others.delete(watch);
    if (others.size === 0) this.#all.delete(identity);
    this.state.journal.remove(Table.watch, id);
    owner.post(number, Notify.ignored);
  }

  /** An event for those who watch a file, or the directory that it was reached through. */
  tell(entry: Entry, event: number): void {
    if (this.#all.size === 0) return;
    const { parent, name, removed } = entry;
    if (parent) this.#post(parent, event | kindOf(entry), name, 0, removed);
    this.#post(entry, event | kindOf(entry));
  }

  opened({ entry, flags }: OpenFile): void {
    if (!(flags & Open.path)) this.tell(entry, Notify.open);
  }

  closed({ entry, flags, writable }: OpenFile): void {
    if (this.#all.size === 0) return;
    if (!(flags & Open.path)) this.tell(entry, writable ? Notify.closeWrite : Notify.closeNoWrite);
    this.#endIfUnused(entry);
  }

  created({ directory, name }: Name, entry: Entry): void {
    this.#post(directory, Notify.create | kindOf(entry), name);
  }

  linked(place: Name, entry: Entry): void {
    this.#post(entry, Notify.attributes);
    this.created(place, entry);
  }

  /** Whether a watched file has no other name than this. Ask before the name goes. */
  async isLastName(entry: Entry): Promise<boolean> {
    if (!this.#all.has(entry.identity)) return false;
    return entry.isDirectory || (await this.state.tree.attributes(entry)).links <= 1;
  }

  /** A file has lost a name, by a removal or to another file. */
  unlinked(entry: Entry, wasLastName: boolean): void {
    if (!entry.isDirectory) this.#post(entry, Notify.attributes);
    if (!wasLastName) return;
    for (const watch of this.#all.get(entry.identity) ?? []) {
      watch.orphaned = true;
      this.#save(watch);
    }
    this.#endIfUnused(entry);
  }

  deleted({ directory, name }: Name, wasDirectory: boolean): void {
    this.#post(directory, Notify.delete | (wasDirectory ? Notify.isDirectory : 0), name);
  }

  moved(from: Name, to: Name, entry: Entry): void {
    if (this.#all.size === 0) return;
    const cookie = this.state.journal.newId() % 2 ** 31;
    this.#post(from.directory, Notify.movedFrom | kindOf(entry), from.name, cookie);
    this.#post(to.directory, Notify.movedTo | kindOf(entry), to.name, cookie);
    this.#post(entry, Notify.moveSelf);
  }

  restore(): void {
    const { journal, openFiles } = this.state;
    for (const [id, [owner, record]] of journal.restore<[number, WatchRecord]>(Table.watch)) {
      this.#insert({ ...record, id, owner: openFiles.all.get(owner) as InotifyFile });
    }
  }

  #post(
    { identity }: Entry,
    event: number,
    name: string = "",
    cookie: number = 0,
    unlinked: boolean = false,
  ): void {
    for (const watch of this.#all.get(identity) ?? []) {
      const { owner, number, mask } = watch;
      if (!(mask & event & Notify.allEvents) || (unlinked && mask & Notify.excludeUnlinked)) {
        continue;
      }
      owner.post(number, event, cookie, name);
      if (mask & Notify.oneShot) this.remove(watch);
    }
  }

  #endIfUnused(entry: Entry): void {
    const watches = [...this.#all.get(entry.identity) ?? []];
    if (!watches.some(({ orphaned }) => orphaned)) return;
    if (this.state.openFiles.all.values().some(({ identity }) => identity === entry.identity)) {
      return;
    }
    this.#post(entry, Notify.deleteSelf);
    for (const watch of watches) this.remove(watch);
  }

  #insert(watch: Watch): Watch {
    watch.owner.watches.set(watch.number, watch);
    this.#all.set(watch.identity, (this.#all.get(watch.identity) ?? new Set<Watch>()).add(watch));
    return watch;
  }

  #save({ id, owner, ...record }: Watch): void {
    this.state.journal.putValue(Table.watch, id, [owner.id, record]);
  }
}
