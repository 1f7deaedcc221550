// The files of all memory file systems, and their records in the journal.

import { FileType } from "../../../libsos/linux/file.ts";
import { type Pair, type Saved, Table } from "../recovery/journal.ts";
import { PagedBytes } from "../recovery/pages.ts";
import type { State } from "../state.ts";
import { blankAttributes } from "../tree/tree.ts";
import type { Attributes } from "./file_system.ts";

export type Parts = Pick<State, "journal" | "pages" | "clock">;
/** It is a list because names for the fields would more than double the journal. */
type InodeRecord = [system: number, target: string, numbers: number[], times: Pair[]];
export type NameRecord = [directory: number, name: string, inode: number];

const NUMBERS = ["inode", "mode", "links", "uid", "gid", "size"] as const;
const TIMES = ["accessed", "modified", "changed"] as const;

export class Inode implements Saved {
  readonly children = new Map<string, { id: number; inode: Inode }>();
  readonly bytes: PagedBytes;
  opens = 0;
  /** Whether the journal has a `written` record, which overrides the size and the times. */
  written = false;

  constructor(
    { pages }: Parts,
    readonly id: number,
    readonly system: number,
    readonly attributes: Attributes,
    readonly target: string,
  ) {
    this.bytes = new PagedBytes(pages, id);
  }

  get type(): number {
    return this.attributes.mode & FileType.mask;
  }

  save(): InodeRecord {
    const { system, target, attributes } = this;
    const times = TIMES.map((
      name,
    ): Pair => [attributes[name].seconds, attributes[name].nanoseconds]);
    return [system, target, NUMBERS.map((name) => attributes[name]), times];
  }
}

export class Inodes {
  readonly all = new Map<number, Inode>();
  names = 0;

  constructor(readonly parts: Parts) {
    const { journal, clock } = parts;
    for (
      const [id, [system, target, numbers, times]] of journal.restore<InodeRecord>(Table.inode)
    ) {
      const attributes = blankAttributes(0, 0, clock.boot);
      numbers.forEach((value, at) => attributes[NUMBERS[at]!] = value);
      times.forEach(([seconds, nanoseconds], at) =>
        attributes[TIMES[at]!] = { seconds, nanoseconds }
      );
      this.all.set(id, new Inode(parts, id, system, attributes, target));
    }
    for (const [id, [size, when]] of journal.restore<Pair>(Table.written)) {
      const inode = this.all.get(id)!;
      const time = clock.wall(when);
      Object.assign(inode.attributes, { size, modified: time, changed: time });
      inode.written = true;
    }
    for (const [id, [directory, name, inode]] of journal.restore<NameRecord>(Table.name)) {
      this.all.get(directory)!.children.set(name, { id, inode: this.all.get(inode)! });
      this.names++;
    }
  }
}
