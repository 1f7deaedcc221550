// The file that `--record` writes: lines of JSON, compressed as a series of gzip members, so that
// `zcat` shows it. The first line is the header, and each other one an entry, in the run's order.
//
// Version 2 names the SOS that recorded, and holds each request to an outside device and every byte
// that one read. Version 1, which only SOS 0.1.0 wrote, has the same entries without those.

import { Buffer } from "node:buffer";
import { constants, gunzipSync, gzipSync } from "node:zlib";
import { describe } from "../../host/serial/queued_wire.ts";
import type { Settings } from "../options.ts";
import { OutputFile } from "../output_file.ts";
import { UsageError } from "../units.ts";
import type { LineState } from "./gated_wire.ts";
import type { Arrival, Outcome } from "./journal.ts";

const FORMAT = "sos-recording";
export const VERSION = 2;
const LINE_FEED = 0x0a;

export interface Header {
  /** The exact version of the SOS that recorded. */
  sos: string;
  settings: Omit<Settings, "streams" | "timeout" | "gdb">;
  /** Whether the first program could be given the host's streams. */
  streams: boolean;
  console: LineState;
  /** Whether it ran a system of the user's, which a replay must be given again. */
  custom?: boolean;
  /** What was added to /boot: the program of `sos run`. */
  bootFiles: Record<string, Uint8Array>;
}

/** Times are in virtual nanoseconds. */
export type Entry =
  | [kind: "did", time: number, who: string, what: string, digest: number]
  | [kind: "answer", time: number, outcome: Outcome]
  | [kind: "arrival", time: number, steps: number, arrival: Arrival]
  /** The machine was idle until `time`. */
  | [kind: "idle", time: number]
  | [kind: "off", time: number, steps: number, status: number];

/** The `who` of a deed that is output. Its digest is the CRC-32 of the bytes. */
export const CONSOLE = "the console";

/** The `who` and `what` of a deed that is a call to an outside device. */
export function deviceDeed(device: string, method: string): [who: string, what: string] {
  return [`the device ${device}`, `is asked to ${method}`];
}

export function deviceCallOf(
  who: string,
  what: string,
): { device: string; method: string } | undefined {
  const [whoStart, whatStart] = deviceDeed("", "");
  if (!what.startsWith(whatStart)) return undefined;
  return { device: who.slice(whoStart.length), method: what.slice(whatStart.length) };
}

/** For each kind of entry, the types of its elements after the first. */
const SHAPES: Record<string, string> = {
  did: "number string string number",
  answer: "number object",
  arrival: "number number object",
  idle: "number",
  off: "number number number",
};

/** JSON has no bytes and no 64-bit integers. */
function replacer(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (original instanceof Uint8Array) return { $bytes: Buffer.from(original).toString("base64") };
  return typeof value === "bigint" ? { $bigint: String(value) } : value;
}

function reviver(_: string, value: { $bytes?: string; $bigint?: string } | null): unknown {
  if (typeof value?.$bytes === "string") return new Uint8Array(Buffer.from(value.$bytes, "base64"));
  return typeof value?.$bigint === "string" ? BigInt(value.$bigint) : value;
}

export class RecordingWriter {
  readonly #file: OutputFile;

  constructor(path: string, header: Header) {
    this.#file = new OutputFile("record", path, (block) => gzipSync(block, { level: 1 }));
    const line = JSON.stringify({ format: FORMAT, version: VERSION, ...header }, replacer);
    this.#file.write(`${line}\n`);
  }

  write(entry: Entry): void {
    // Deeds are most of a recording, and a replacer makes JSON several times slower.
    this.#file.write(`${JSON.stringify(entry, entry[0] === "did" ? undefined : replacer)}\n`);
  }

  close(): void {
    this.#file.close();
  }
}

export class RecordingReader {
  readonly header: Header;
  readonly #text: Buffer;
  #offset = 0;
  #lines = 0;

  constructor(private readonly path: string) {
    const refuse = (why: string): UsageError => new UsageError(`--replay: ${why}`);
    let stored: Uint8Array;
    try {
      stored = Deno.readFileSync(path);
    } catch (error) {
      throw refuse(`cannot read ${path}: ${describe(error)}`);
    }
    let header: Header & { format?: string; version?: number } | undefined;
    try {
      // A recording whose run was killed may end in the middle of a member.
      this.#text = gunzipSync(stored, { finishFlush: constants.Z_SYNC_FLUSH });
      header = JSON.parse(this.#line() ?? "", reviver);
    } catch {
      throw refuse(`${path} is not a recording made by --record, or it is damaged`);
    }
    if (header?.format !== FORMAT) throw refuse(`${path} is not a recording made by --record`);
    if (header.version === 1) header.sos = "0.1.0";
    else if (header.version !== VERSION) {
      throw refuse(
        `${path} has version ${header.version}, and this SOS reads up to ${VERSION}; use a later SOS`,
      );
    }
    if (!header.settings || !header.console || !/^[\w.+-]{1,64}$/.test(header.sos ?? "")) {
      throw refuse(`${path} is damaged at line 1`);
    }
    this.header = header;
  }

  /** Undefined at the end. */
  next(): Entry | undefined {
    const line = this.#line();
    if (line === undefined) return undefined;
    try {
      const entry = JSON.parse(line, line.startsWith('["did"') ? undefined : reviver) as Entry;
      const shape = entry.slice(1).map((element) => element === null || typeof element).join(" ");
      if (shape === SHAPES[entry[0]]) return entry;
    } catch {
      // It is reported below.
    }
    throw new UsageError(`--replay: ${this.path} is damaged at line ${this.#lines}`);
  }

  #line(): string | undefined {
    const [start, end] = [this.#offset, this.#text.indexOf(LINE_FEED, this.#offset)];
    if (end < 0) return undefined;
    this.#offset = end + 1;
    this.#lines++;
    return this.#text.toString("utf8", start, end);
  }
}
