// The host's standard input, output and error, as a device whose calls can be repeated safely.
// Input is read only when it is waited for, so a program that reads none leaves it to the host.

import { readChunk, type Sink, type Source, writeAll } from "../serial/streams.ts";

type Output = Sink & { write?(bytes: Uint8Array): Promise<number> };

export interface HostStreams {
  stdin?: Source;
  stdout: Output;
  stderr: Output;
}

/** A repeat comes right after a restart, so only the latest writes need remembering. */
const WRITES_REMEMBERED = 1024;
const RETRY_MILLISECONDS = 2;

async function writePatiently(sink: Output, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    try {
      done += await sink.write!(bytes.subarray(done));
    } catch (error) {
      // Another program has left the stream in non-blocking mode.
      if (!(error instanceof Deno.errors.WouldBlock)) throw error;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
    }
  }
}

export class StreamsDevice {
  /** The input from `#start` on. */
  #input: Uint8Array = new Uint8Array();
  #start = 0;
  #keepFrom = 0;
  #ended = false;
  #failure: unknown;
  #reading: Promise<void> | undefined;
  /** Pairs of a write's id and how far it got, placed by the id. */
  readonly #written = new Float64Array(2 * WRITES_REMEMBERED);

  /**
   * If it is `stoppable`, a reader that stalls holds up only the caller and not the host's timers.
   * That makes a write take about 30 µs rather than 4.
   */
  constructor(private readonly streams: HostStreams, private readonly stoppable: boolean = false) {}

  read(request: { position: number; keepFrom: number; into: Uint8Array }): { available: number } {
    const { position, keepFrom, into } = request;
    this.#keepFrom = Math.max(this.#keepFrom, keepFrom);
    const rest = this.#input.subarray(position - this.#start);
    if (rest.length === 0 && this.#failure) throw this.#failure;
    into.set(rest.subarray(0, into.length));
    return { available: rest.length === 0 && this.#ended ? -1 : rest.length };
  }

  async wait({ position }: { position: number }): Promise<object> {
    while (!this.#ended && position >= this.#start + this.#input.length) {
      await (this.#reading ??= this.#readMore().finally(() => this.#reading = undefined));
    }
    return {};
  }

  write(request: { stream: number; id: number; offset: number; from: Uint8Array }): object {
    const { stream, id, offset, from } = request;
    const slot = 2 * (id % WRITES_REMEMBERED);
    const done = this.#written[slot] === id ? Math.max(0, this.#written[slot + 1]! - offset) : 0;
    if (done >= from.length) return {};
    const sink = stream === 1 ? this.streams.stdout : this.streams.stderr;
    // A sink may keep what it is given, and `from` is the caller's to change.
    const bytes = from.slice(done);
    const end = offset + from.length;
    const finish = (): object => {
      this.#written[slot] = id;
      this.#written[slot + 1] = end;
      return {};
    };
    if (this.stoppable && sink.write) return writePatiently(sink, bytes).then(finish);
    writeAll(sink, bytes);
    return finish();
  }

  async #readMore(): Promise<void> {
    const { stdin } = this.streams;
    const chunk = stdin && await readChunk(stdin).catch((error) => void (this.#failure = error));
    if (!chunk) return void (this.#ended = true);
    const kept = this.#input.subarray(this.#keepFrom - this.#start);
    this.#start = this.#keepFrom;
    this.#input = new Uint8Array(kept.length + chunk.length);
    this.#input.set(kept);
    this.#input.set(chunk, kept.length);
  }
}
