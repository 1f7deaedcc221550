// What a recorded run saw of one host folder, by path and by file rather than in the order of calls.

import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import type { HostSpace, HostStatus } from "../../../../host/devices/folder/host_files.ts";
import type { Values } from "../../../../libsos/abi/codec.ts";
import { FileType, type Time } from "../../../../libsos/linux/file.ts";
import type { DeviceCall } from "../history.ts";
import { KnownBytes } from "../known_bytes.ts";
import { changesBy, type Moment, type Seen } from "./moment.ts";
import { Version1 } from "./version1.ts";

/** A path within the folder. In a recording of version 1 it is the path's CRC-32. */
type PathKey = string | number;

/** One state of a file. */
export interface Look {
  status: HostStatus;
  bytes: KnownBytes;
  /** How many times the host had changed the file by then, as far as that can be told. */
  hostChanges: number;
}

export class RecordedFile {
  readonly looks: Seen<Look>[] = [];
  /** The latest bytes that were read, in any state of the file. */
  readonly bytes = new KnownBytes();
  readonly listings: Seen<string[]>[] = [];
  /** For a link: the length of its target, which is in `bytes`. */
  targetLength = 0;

  constructor(readonly inode: number, readonly type: number) {}
}

const EPOCH: Time = { seconds: 0, nanoseconds: 0 };

/** For a file that was listed or made, and never looked at. */
export function plainStatus({ inode, type }: RecordedFile): HostStatus {
  const times = { accessed: EPOCH, modified: EPOCH, changed: EPOCH, born: 0 };
  const sizes = { links: 1, size: 0, blocks: 0 };
  return {
    device: 0n,
    inode: BigInt(inode),
    mode: type | 0o755,
    uid: 0,
    gid: 0,
    ...sizes,
    ...times,
  };
}

function timeOf(time: Time | number): Time {
  if (typeof time !== "number") return time;
  const seconds = Math.floor(time / 1000);
  return { seconds, nanoseconds: Math.floor(time - seconds * 1000) * 1e6 };
}

export class Facts {
  /** The folder itself, whose inode number is in its looks. */
  readonly root: RecordedFile = new RecordedFile(1, FileType.directory);
  space: HostSpace = { totalBytes: 0, freeBytes: 0, totalFiles: 0, freeFiles: 0 };
  /** What was at each path; undefined when nothing was. */
  readonly #names = new Map<PathKey, Seen<RecordedFile | undefined>[]>();
  readonly #inodes = new Map<number, RecordedFile>();
  readonly #tokens = new Map<number, RecordedFile | undefined>();
  readonly #hashed: boolean;
  #now: Moment = { time: 0, cues: 0, changes: 0 };

  constructor(calls: DeviceCall[]) {
    this.#hashed = calls.some(({ request }) => !request);
    this.#name(this.#hashed ? crc32("") : "", this.root);
    const old = new Version1({
      exists: (path) => this.#latestAt(path) !== undefined,
      sizeOf: (token) => this.#tokens.get(token)?.looks.at(-1)?.value.status.size ?? 0,
    });
    for (const call of calls) {
      const { time, cues, method, outcome } = call;
      const before = { time, cues, changes: this.#now.changes };
      this.#now = { ...before, changes: before.changes + changesBy(method, outcome) };
      const upgraded = this.#hashed ? old.upgrade(call) : call;
      if (outcome.value) this.#learn(upgraded, before);
    }
  }

  sightingsAt(path: string): Seen<RecordedFile | undefined>[] {
    return this.#names.get(this.#hashed ? crc32(path) : path) ?? [];
  }

  #learn({ method, request = {}, outcome }: DeviceCall, before: Moment): void {
    const answer = outcome.value as Values;
    const [path, token] = [request.path as PathKey, request.token as number];
    const text = (): string =>
      Buffer.from(outcome.written!.into!.bytes).toString("utf8", 0, answer.length as number);
    const file = token ? this.#tokens.get(token) : this.#latestAt(path);
    switch (method) {
      case "create":
      case "make":
        // The host may have given it the number of a file that is gone.
        this.#inodes.delete((answer.attributes as Values).inode as number);
        this.#name(path, undefined, before);
        return this.#name(path, this.#described(answer.attributes as Values));
      case "stat":
      case "status": {
        const inode = (answer.attributes as Values | undefined)?.inode as number | undefined;
        if (inode !== undefined && file === this.root) this.#inodes.set(inode, file);
        const found = answer.attributes ? this.#described(answer.attributes as Values) : undefined;
        return token ? undefined : this.#name(path, found);
      }
      case "lookUp": {
        const attributes = answer.attributes as Values | undefined;
        const found = attributes && this.#described(attributes);
        if (answer.token) this.#tokens.set(answer.token as number, found);
        return answer.moved ? undefined : this.#name(path, found);
      }
      case "list":
        return file && this.#listed(file, path, text(), request.from === 0);
      case "readLink":
        if (file) file.targetLength = answer.length as number;
        return file?.bytes.set(outcome.written!.into!.offset, outcome.written!.into!.bytes);
      case "open":
      case "reopen":
      case "hold":
        return void this.#tokens.set(answer.token as number, file);
      case "readAt":
        return token && file
          ? this.#read(file, request, answer.count as number, outcome)
          : undefined;
      case "space":
        this.space = answer as unknown as HostSpace;
    }
  }

  #latestAt(path: PathKey): RecordedFile | undefined {
    return this.#names.get(path)?.at(-1)?.value;
  }

  #name(path: PathKey, value: RecordedFile | undefined, moment: Moment = this.#now): void {
    if (!this.#names.has(path)) this.#names.set(path, []);
    this.#names.get(path)!.push({ ...moment, value });
  }

  #file(inode: number, type: number): RecordedFile {
    if (this.#inodes.get(inode)?.type !== type) {
      this.#inodes.set(inode, new RecordedFile(inode, type));
    }
    return this.#inodes.get(inode)!;
  }

  #described(attributes: Values): RecordedFile {
    const given = attributes as unknown as Omit<HostStatus, "inode"> & { inode: number };
    const file = this.#file(given.inode, given.mode & FileType.mask);
    const [accessed, modified, changed] = [given.accessed, given.modified, given.changed].map(
      timeOf,
    );
    const status = {
      ...given,
      device: 0n,
      inode: BigInt(given.inode),
      born: 0,
      accessed,
      modified,
      changed,
    } as HostStatus;
    const last = file.looks.at(-1)?.value.status;
    const same = last?.size === status.size &&
      JSON.stringify(last.modified) === JSON.stringify(modified);
    this.#look(file, status, same);
    return file;
  }

  #look(file: RecordedFile, status: HostStatus, sameContents: boolean): Look {
    const last = file.looks.at(-1);
    const byHost = !sameContents && last?.changes === this.#now.changes;
    const value = {
      status,
      bytes: sameContents && last ? last.value.bytes : new KnownBytes(),
      hostChanges: (last?.value.hostChanges ?? 0) + Number(byHost),
    };
    file.looks.push({ ...this.#now, value });
    return value;
  }

  #listed(directory: RecordedFile, path: PathKey, text: string, first: boolean): void {
    const rows: [name: string, inode: number, type: number][] = JSON.parse(text);
    if (first) directory.listings.push({ ...this.#now, value: [] });
    for (const [name, inode, type] of rows) {
      directory.listings.at(-1)?.value.push(name);
      const ending = path ? `/${name}` : name;
      this.#name(
        typeof path === "number" ? crc32(ending, path) : path + ending,
        this.#file(inode, type),
      );
    }
  }

  #read(
    file: RecordedFile,
    request: Values,
    count: number,
    { written }: DeviceCall["outcome"],
  ): void {
    const last = file.looks.at(-1)?.value;
    if (!last || !written?.bytes) return;
    const [position, room] = [request.position as number, request.bytes as number];
    const [start, end] = [position + written.bytes.offset, position + count];
    const bytes = written.bytes.bytes.subarray(0, end - start);
    // A read can show that the file has grown or shrunk since its attributes were asked for.
    const size = count === 0
      ? Math.min(last.status.size, position)
      : count < room
      ? end
      : Math.max(last.status.size, end);
    const same = size === last.status.size && last.bytes.agrees(start, bytes);
    this.#look(file, same ? last.status : { ...last.status, size }, same).bytes.set(start, bytes);
    file.bytes.set(start, bytes);
  }
}
