// Stands in for the host under the folder device. A name means what it meant in the recorded run,
// until the replay makes, moves or removes it. Nothing here touches the real host.

import { posix } from "node:path";
import {
  failure,
  type HostFiles,
  type HostSpace,
  type HostStatus,
} from "../../../../host/devices/folder/host_files.ts";
import { parentOf } from "../../../../host/devices/folder/places.ts";
import { FileType } from "../../../../libsos/linux/file.ts";
import { type Facts, RecordedFile } from "./facts.ts";
import { type Alias, ReplayedFile } from "./file.ts";
import { type Moment, type Seen, sightingAt } from "./moment.ts";
import { targetGuesses } from "./version1.ts";

export const ROOT = "/recorded";
/** Inode numbers for the files that the recorded run never saw. */
const FIRST_SPARE_INODE = 2 ** 44;

/** A file, and every path under which the recorded run may have seen it. */
interface Found {
  file: ReplayedFile | undefined;
  aliases: Alias[];
}

const nameOf = (place: string): string => place.slice(place.lastIndexOf("/") + 1);

export class RecordedHost implements HostFiles {
  readonly os = "linux";
  readonly uid = 0;
  readonly gid = 0;
  readonly #files = new Map<RecordedFile, ReplayedFile>();
  readonly #root: ReplayedFile;
  #nextSpareInode = FIRST_SPARE_INODE;
  #lastTarget = "";

  constructor(private readonly facts: Facts, private readonly now: () => Moment) {
    this.#root = this.#fileOf(facts.root);
  }

  at(place: string): ReplayedFile {
    const { file } = this.#walk(place);
    if (!file) throw failure("ENOENT");
    file.lastPlace = place;
    return file;
  }

  find(place: string): HostStatus | undefined {
    return this.#walk(place).file?.status();
  }

  realPath(place: string): string {
    return place;
  }

  readDirectory(place: string): string[] {
    const { recorded, entries } = this.at(place);
    const listed = sightingAt(recorded.listings, this.now())?.value ?? [];
    return [...new Set([...listed, ...entries.keys()])];
  }

  readLink(place: string): string {
    const link = this.at(place);
    const { type, bytes, targetLength } = link.recorded;
    if (type !== FileType.symlink) throw failure("EINVAL");
    // The guesses differ only if the recording is of version 1.
    const guesses = targetGuesses(bytes, targetLength, [
      place.slice(ROOT.length + 1),
      this.#lastTarget,
    ]);
    const wasSeen = (target: string): boolean => {
      const led = posix.join(target.startsWith("/") ? ROOT : parentOf(place), target);
      return led.startsWith(`${ROOT}/`) && this.#walk(led).file !== undefined;
    };
    return this.#lastTarget = link.target ??= guesses.find(wasSeen) ?? guesses[0]!;
  }

  makeFile(place: string, mode: number): void {
    const file = this.#make(place, FileType.regular);
    file.setMode(mode);
    file.truncate(0);
  }

  makeDirectory(place: string, mode: number): void {
    this.#make(place, FileType.directory).setMode(mode);
  }

  makeLink(place: string, target: string): void {
    const file = this.#make(place, FileType.symlink);
    file.target = target;
    file.changed.size = new TextEncoder().encode(target).length;
  }

  remove(place: string): void {
    this.#countLink(this.at(place), -1);
    this.#bind(place, undefined);
  }

  rename(from: string, to: string): void {
    const replaced = this.#walk(to).file;
    if (replaced === this.at(from)) return;
    if (replaced) this.#countLink(replaced, -1);
    this.#bind(to, this.#take(from));
  }

  exchange(one: string, other: string): void {
    const [first, second] = [this.#take(one), this.#take(other)];
    this.#bind(one, second);
    this.#bind(other, first);
  }

  space(): HostSpace {
    return { ...this.facts.space };
  }

  #fileOf(recorded: RecordedFile): ReplayedFile {
    const file: ReplayedFile = this.#files.get(recorded) ??
      new ReplayedFile(recorded, this.now, (place) => {
        if (this.find(place)) throw failure("EEXIST");
        this.#countLink(file, 1);
        this.#bind(place, file);
      });
    this.#files.set(recorded, file);
    return file;
  }

  #walk(place: string): Found {
    if (place === ROOT) {
      return { file: this.#root, aliases: [{ path: "", from: 0, until: Infinity }] };
    }
    const [parent, name] = [this.#walk(parentOf(place)), nameOf(place)];
    const aliases = parent.aliases.map((alias) => ({
      ...alias,
      path: alias.path ? `${alias.path}/${name}` : name,
    }));
    if (!parent.file) return { file: undefined, aliases };
    if (!parent.file.entries.has(name)) {
      const recorded = sightingAt(this.#sightings(aliases), this.now())?.value;
      return { file: recorded && this.#fileOf(recorded), aliases };
    }
    const file = parent.file.entries.get(name);
    if (!file) return { file, aliases };
    const present = aliases.map((alias) => ({ ...alias, from: Math.max(alias.from, file.since) }));
    return { file, aliases: [...file.formerPaths, ...present] };
  }

  #sightings(aliases: Alias[]): Seen<RecordedFile | undefined>[] {
    return aliases.flatMap(({ path, from, until }) => {
      const all = this.facts.sightingsAt(path);
      if (from === 0 && until === Infinity) return all;
      return all.filter(({ changes }) => changes >= from && changes <= until);
    });
  }

  /** The new file gets the inode number and the dates that the host gave it in the recorded run. */
  #make(place: string, type: number): ReplayedFile {
    const { file, aliases } = this.#walk(place);
    if (file) throw failure("EEXIST");
    const { changes } = this.now();
    const recorded = this.#sightings(aliases).find((seen) =>
      seen.changes > changes && seen.value?.type === type && !this.#files.has(seen.value)
    )?.value;
    const made = this.#fileOf(recorded ?? new RecordedFile(this.#nextSpareInode++, type));
    made.since = changes;
    this.#bind(place, made);
    return made;
  }

  /** Removes a name that is about to be replaced by another. */
  #take(place: string): ReplayedFile {
    const [file, { aliases }, { changes }] = [this.at(place), this.#walk(place), this.now()];
    file.formerPaths = aliases.map((alias) => ({
      ...alias,
      until: Math.min(alias.until, changes),
    }));
    file.since = changes + 1;
    this.#bind(place, undefined);
    return file;
  }

  #bind(place: string, file: ReplayedFile | undefined): void {
    this.at(parentOf(place)).entries.set(nameOf(place), file);
    if (file) file.lastPlace = place;
  }

  #countLink(file: ReplayedFile, change: number): void {
    const isDirectory = file.recorded.type === FileType.directory;
    file.changed.links = isDirectory ? 0 : file.status().links + change;
  }
}
