// Gives the trace of a killed run its ending, without which Perfetto refuses it. Only the two ends
// of the file are read, so it may be of any size.

import { Buffer } from "node:buffer";
import { writeAll } from "../../host/serial/streams.ts";
import { ENDING, isFinished, OPENING_START, wholeEventsLength } from "./format.ts";

/** Far longer than any event. */
const TAIL_BYTES = 1 << 20;

/** One character for each byte, so that places in the text are places in the file. */
function textAt(file: Deno.FsFile, position: number, length: number): string {
  const bytes = Buffer.alloc(length);
  file.seekSync(position, Deno.SeekMode.Start);
  return bytes.toString("latin1", 0, file.readSync(bytes) ?? 0);
}

/** Returns whether the file needed it. All that is dropped is half a last line. */
export function repairTrace(path: string): boolean {
  using file = Deno.openSync(path, { read: true, write: true });
  const start = Math.max(0, file.statSync().size - TAIL_BYTES);
  const tail = textAt(file, start, TAIL_BYTES);
  if (textAt(file, 0, OPENING_START.length) !== OPENING_START || !tail.includes("\n")) {
    throw new Error("it is not a trace as --trace writes it");
  }
  if (isFinished(tail)) return false;
  const end = start + wholeEventsLength(tail);
  file.truncateSync(end);
  file.seekSync(end, Deno.SeekMode.Start);
  writeAll(file, Buffer.from(ENDING));
  return true;
}
