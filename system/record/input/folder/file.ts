// One file during a replay: as the recorded run saw it at this moment, with whatever the replay
// itself has changed laid over that.

import type { HostFile, HostStatus } from "../../../../host/devices/folder/host_files.ts";
import { KnownBytes } from "../known_bytes.ts";
import { type Look, plainStatus, type RecordedFile } from "./facts.ts";
import { type Moment, sightingAt } from "./moment.ts";

/** A path that a directory had, and for which counts of changes. */
export interface Alias {
  path: string;
  from: number;
  until: number;
}

interface Written {
  bytes: KnownBytes;
  size: number;
  /** Nothing of the recorded contents is left from here on. */
  cut: number;
}

export class ReplayedFile implements HostFile {
  /** The names in this directory that the replay has made or removed. */
  readonly entries = new Map<string, ReplayedFile | undefined>();
  /** The count of changes at which it got its name, and the paths that it had before. */
  since = 0;
  formerPaths: Alias[] = [];
  lastPlace = "";
  /** What it points to, if it is a link that has been made or read. */
  target: string | undefined;
  changed: Partial<HostStatus> = {};
  #written: Written | undefined;
  #hostChanges = 0;

  constructor(
    readonly recorded: RecordedFile,
    private readonly now: () => Moment,
    readonly link: (place: string) => void,
  ) {}

  status(): HostStatus {
    const status = { ...this.#look()?.status ?? plainStatus(this.recorded), ...this.changed };
    return { ...status, size: this.#written?.size ?? status.size };
  }

  setMode(mode: number): void {
    this.changed.mode = this.recorded.type | mode;
  }

  setOwner(uid: number, gid: number): void {
    Object.assign(this.changed, { uid, gid });
  }

  setTimes(accessed?: HostStatus["accessed"], modified?: HostStatus["modified"]): void {
    Object.assign(this.changed, accessed && { accessed }, modified && { modified });
  }

  open(): HostFile {
    return this;
  }

  read(room: Uint8Array, position: number): number {
    const into = room.subarray(0, Math.max(0, this.status().size - position));
    this.recorded.bytes.copyTo(position, into);
    this.#look()?.bytes.copyTo(position, into);
    if (this.#written) {
      into.fill(0, Math.max(0, this.#written.cut - position));
      this.#written.bytes.copyTo(position, into);
    }
    return into.length;
  }

  write(from: Uint8Array, position: number): number {
    const written = this.#beginChange();
    written.bytes.set(position, from);
    written.size = Math.max(written.size, position + from.length);
    return from.length;
  }

  truncate(size: number): void {
    const written = this.#beginChange();
    written.bytes.forgetFrom(size);
    written.cut = Math.min(written.cut, size);
    written.size = size;
  }

  sync(): Promise<void> {
    return Promise.resolve();
  }

  close(): void {}

  place(): string {
    return this.lastPlace;
  }

  #look(): Look | undefined {
    const look = sightingAt(this.recorded.looks, this.now())?.value;
    if (look && look.hostChanges > this.#hostChanges) {
      // What the host wrote takes the place of what the replay had.
      this.#hostChanges = look.hostChanges;
      this.#written = undefined;
    }
    return look;
  }

  #beginChange(): Written {
    const { size } = this.status();
    delete this.changed.modified;
    return this.#written ??= { bytes: new KnownBytes(), size, cut: size };
  }
}
