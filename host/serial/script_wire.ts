// Types a script or a pipe into the UART, and copies the output to a host stream.
//
// Input is read only when the driver asks for it by raising RTS, and its end arrives as a break.
// Under the virtual clock each request is answered with exactly one line while the machine stands
// still. A run then repeats however the host cut up the input, and a program at the other end of
// the pipe can still wait for one command's output before it sends the next.

import { describe, QueuedWire } from "./queued_wire.ts";
import { concatenate, ScriptDecoder } from "./script_decoder.ts";
import { readChunk, type Sink, type Source, writeAll } from "./streams.ts";
import { BREAK } from "../../hw/devices/serial_wire.ts";

const LINE_FEED = 0x0a;
/** Under the virtual clock, a longer line is typed in pieces of this size. */
const LONGEST_PIECE = 4096;

export interface ScriptWireOptions {
  input: Source;
  output: Sink;
  /** What to call the input in a message. */
  name?: string;
  /** Passes input byte for byte, instead of decoding it as a script. */
  binary?: boolean;
  /** Runs when the wire is closed. */
  release?: () => void;
}

export class ScriptWire extends QueuedWire {
  readonly interactive = false;
  #options: ScriptWireOptions;
  #decoder: ScriptDecoder | undefined;
  /** Read from the host but not yet typed. */
  #unread: Uint8Array = new Uint8Array();
  #inputEnded = false;
  #typing = false;
  #closed = false;

  constructor(options: ScriptWireOptions) {
    super();
    this.#options = options;
    this.#decoder = options.binary ? undefined : new ScriptDecoder();
  }

  override request(): void {
    if (this.#typing || this.inputWaiting || this.#closed) return;
    this.flush();
    this.#typing = true;
    const virtual = this.host?.virtual ?? false;
    const work = this.#typeNext(virtual);
    if (virtual) this.host?.hold(work);
  }

  override close(): void {
    super.close();
    if (!this.#closed) this.#options.release?.();
    this.#closed = true;
  }

  protected deliver(bytes: Uint8Array): void {
    writeAll(this.#options.output, bytes);
  }

  async #typeNext(byLine: boolean): Promise<void> {
    // Input never arrives within the request, whether or not the host had it ready.
    await undefined;
    try {
      while (!this.#inputEnded && this.#pieceLength(byLine) === 0) {
        const chunk = await readChunk(this.#options.input);
        this.#inputEnded = chunk === null;
        const bytes = this.#decoder ? this.#decoder.decode(chunk) : chunk;
        if (bytes) this.#unread = concatenate(this.#unread, bytes);
      }
    } catch (error) {
      const name = this.#options.name ?? "standard input";
      if (this.#closed) return;
      return this.fail({ hungUp: false, message: `cannot read ${name}: ${describe(error)}` });
    }
    const piece = this.#unread.subarray(0, this.#pieceLength(byLine) || this.#unread.length);
    this.#unread = this.#unread.subarray(piece.length);
    this.#typing = false;
    this.enqueue(piece.length > 0 ? piece : BREAK);
  }

  /** How much can be typed without reading more. */
  #pieceLength(byLine: boolean): number {
    if (!byLine) return this.#unread.length;
    const lineLength = this.#unread.subarray(0, LONGEST_PIECE).indexOf(LINE_FEED) + 1;
    return lineLength || (this.#unread.length >= LONGEST_PIECE ? LONGEST_PIECE : 0);
  }
}
