// Handles, by which the pager and the process manager hold files, and the calls that keep mapped
// pages coherent with `read` and `write`.
//
// The pager has its own copy of a mapped page. So a program's read first has the pager write back
// what it changed, and a program's write is passed on to it. Only that program waits meanwhile: the
// pager's own reads and writes take no lock and call nobody.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { millisOf } from "../clock.ts";
import type { Attributes } from "../systems/file_system.ts";
import type { OpenFile } from "../open/open_file.ts";
import type { State } from "../state.ts";
import { type Pair, Table } from "../recovery/journal.ts";
import { asFailure } from "../waiting.ts";

interface Handle {
  file: OpenFile;
  /** The badge of the server that opened it, or `MAPPED`, or `RUNNING` less the id of a client. */
  owner: number;
}

/** The owner of the pager's handles for mapping. */
export const MAPPED = -1;
/** Owners from here downwards are clients, and the handle is on the program that the client runs. */
const RUNNING = -2;

/** Files share these counters of writes, which at worst makes the pager read a file again. */
const COUNTERS = 4093;

export class Handles {
  readonly all = new Map<number, Handle>();
  /** By identity: how many handles map a file, and how many of those can change it. */
  readonly #mapped = new Map<number, { handles: number; writers: number }>();
  /** By client: the handle on its program. */
  readonly #programs = new Map<number, number>();
  /** By identity: how many clients run a file. */
  readonly #running = new Map<number, number>();
  readonly #writes = new Uint32Array(COUNTERS);
  /** Differs after a restart, when the counters start again. */
  readonly #era: number;

  constructor(private readonly state: State) {
    this.#era = state.journal.newId();
  }

  restore(): void {
    const { journal, openFiles } = this.state;
    for (const [id, [file, owner]] of journal.restore<Pair>(Table.handle)) {
      this.#add(id, openFiles.all.get(file)!, owner);
    }
  }

  file(id: number): OpenFile {
    return this.#get(id).file;
  }

  create(file: OpenFile, owner: number): number {
    const { journal } = this.state;
    const id = journal.newId();
    this.#add(id, file, owner);
    journal.put(Table.handle, id, file.id, owner);
    return id;
  }

  /** In ascending order. */
  ownedBy(wanted: number): number[] {
    return [...this.all].flatMap(([id, { owner }]) => owner === wanted ? id : []);
  }

  release(id: number): void {
    const { file, owner } = this.#get(id);
    if (owner === MAPPED) this.#countMapping(file, -1);
    if (owner <= RUNNING) {
      this.#programs.delete(RUNNING - owner);
      this.#countRunning(file, -1);
    }
    this.all.delete(id);
    this.state.journal.remove(Table.handle, id);
    file.release();
  }

  programOf(client: number): OpenFile | undefined {
    const id = this.#programs.get(client);
    return id === undefined ? undefined : this.file(id);
  }

  setProgram(client: number, file: OpenFile | undefined): void {
    const former = this.#programs.get(client);
    if (former !== undefined) this.release(former);
    if (file) this.create(file, RUNNING - client);
  }

  isRunning(identity: number): boolean {
    return this.#running.has(identity);
  }

  /** A number that changes whenever the contents may have, by our doing or another's. */
  version(identity: number, { size, modified, changed }: Attributes): number {
    const parts = [this.#era, this.#writes[identity % COUNTERS]!, size, modified.nanoseconds];
    let [low, high] = [0, 0];
    for (const part of [...parts, millisOf(modified), millisOf(changed)]) {
      low = Math.imul(low ^ part, 0x9e3779b1) + (high >>> 7) | 0;
      high = Math.imul(high ^ low ^ part / 2 ** 32, 0x85ebca6b) + (low >>> 13) | 0;
    }
    return (high >>> 12) * 2 ** 32 + (low >>> 0);
  }

  isMapped(identity: number): boolean {
    return this.#mapped.has(identity);
  }

  /** Counts a change to a file, and says whether the pager must hear of it. */
  changed(identity: number): boolean {
    this.#writes[identity % COUNTERS]!++;
    return this.isMapped(identity);
  }

  /** Whether it is mapped through a descriptor that could write it. */
  hasWriters(identity: number): boolean {
    return this.#mapped.size > 0 && (this.#mapped.get(identity)?.writers ?? 0) > 0;
  }

  // Each of these returns a promise only if the file is mapped.

  beforeRead(identity: number, offset: number, length: number): Promise<unknown> | undefined {
    if (!this.hasWriters(identity)) return undefined;
    return this.state.outside.pager.flush({ identity: `${identity}`, offset, length })
      .catch(unlessAbsent);
  }

  afterWrite(identity: number, offset: number, data: Uint8Array): Promise<unknown> | undefined {
    if (!this.changed(identity)) return undefined;
    return this.state.outside.pager.wrote({ identity: `${identity}`, offset, data })
      .catch(unlessAbsent);
  }

  afterResize(identity: number, size: number): Promise<unknown> | undefined {
    if (!this.changed(identity)) return undefined;
    return this.state.outside.pager.resized({ identity: `${identity}`, size }).catch(unlessAbsent);
  }

  #get(id: number): Handle {
    const handle = this.all.get(id);
    if (!handle) throw new Failure(Errno.EBADF, `the file server has no handle ${id}`);
    return handle;
  }

  #add(id: number, file: OpenFile, owner: number): void {
    this.all.set(id, { file: file.retain(), owner });
    if (owner === MAPPED) this.#countMapping(file, 1);
    if (owner <= RUNNING) {
      this.#programs.set(RUNNING - owner, id);
      this.#countRunning(file, 1);
    }
  }

  #countRunning({ identity }: OpenFile, change: number): void {
    const count = (this.#running.get(identity) ?? 0) + change;
    if (count > 0) this.#running.set(identity, count);
    else this.#running.delete(identity);
  }

  #countMapping(file: OpenFile, change: number): void {
    const counts = this.#mapped.get(file.identity) ?? { handles: 0, writers: 0 };
    counts.handles += change;
    if (file.writable) counts.writers += change;
    if (counts.handles > 0) this.#mapped.set(file.identity, counts);
    else this.#mapped.delete(file.identity);
  }
}

function unlessAbsent(error: unknown): void {
  if (asFailure(error).code !== Errno.ENXIO) throw error;
}
