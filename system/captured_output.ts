// Standard output and error, collected in the host's memory up to a limit.

import { Signal } from "../libsos/linux/signals.ts";
import { sizeWithin, type Streams } from "./options.ts";
import { type Size, UsageError } from "./units.ts";

/** That of a process that Linux has ended for writing too large a file. */
export const FLOOD_STATUS: number = 128 + Signal.SIGXFSZ;

export function describeFlood(limit: number): string {
  return `more than ${limit} bytes were printed; maxOutput sets that limit`;
}

export function outputLimit(size: Size): number {
  try {
    return sizeWithin("0", "256M", size);
  } catch (error) {
    throw new UsageError(`maxOutput: ${(error as Error).message}`);
  }
}

export function textOf(bytes: Uint8Array): string {
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
}

type Name = "stdout" | "stderr";

/** Grows by doubling, so that a flood of one-byte writes costs no more than its bytes. */
class Bytes {
  #buffer = new Uint8Array();
  length = 0;

  append(bytes: Uint8Array): void {
    if (this.length + bytes.length > this.#buffer.length) {
      const larger = new Uint8Array(Math.max(2 * this.#buffer.length, this.length + bytes.length));
      larger.set(this.#buffer.subarray(0, this.length));
      this.#buffer = larger;
    }
    this.#buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  keepLast(count: number): void {
    if (this.length <= count) return;
    this.#buffer.copyWithin(0, this.length - count, this.length);
    this.length = count;
  }

  take(): Uint8Array {
    const all = this.#buffer.slice(0, this.length);
    this.#buffer = new Uint8Array();
    this.length = 0;
    return all;
  }
}

export class CapturedOutput {
  readonly streams: Streams = { stdout: this.#sink("stdout"), stderr: this.#sink("stderr") };
  readonly #kept = { stdout: new Bytes(), stderr: new Bytes() };
  #room = 0;
  #onFull: (() => void) | undefined;

  /**
   * From now on, takes `limit` more bytes on the two streams together. A write past that calls
   * `onFull` once, and the rest is dropped. Of older output, the last `limit` bytes are kept.
   */
  allow(limit: number, onFull: () => void): void {
    this.#kept.stdout.keepLast(limit);
    this.#kept.stderr.keepLast(limit);
    this.#room = limit;
    this.#onFull = onFull;
  }

  /** What has been collected, which is then forgotten. */
  take(): Record<Name, Uint8Array> {
    return { stdout: this.#kept.stdout.take(), stderr: this.#kept.stderr.take() };
  }

  #sink(name: Name): Streams[Name] {
    return {
      writeSync: (bytes) => {
        const fitting = bytes.subarray(0, this.#room);
        this.#kept[name].append(fitting);
        this.#room -= fitting.length;
        if (fitting.length < bytes.length) {
          this.#onFull?.();
          this.#onFull = undefined;
        }
        return bytes.length;
      },
    };
  }
}
