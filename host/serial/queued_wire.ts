// What all wires share: a queue of input, and output gathered into runs of bytes.

import type { Host } from "../../hw/host.ts";
import {
  BREAK,
  type SerialWire,
  SILENCE,
  type WindowSize,
  type WireFailure,
} from "../../hw/devices/serial_wire.ts";

const LINE_FEED = 0x0a;
const OUTPUT_BUFFER_SIZE = 8192;

export abstract class QueuedWire implements SerialWire {
  abstract readonly interactive: boolean;
  window: WindowSize | undefined;
  clearToSend = true;

  #failure = Promise.withResolvers<WireFailure>();
  readonly failed: Promise<WireFailure> = this.#failure.promise;
  #broken = false;

  protected host: Host | undefined;
  #changed = () => {};

  #input: (Uint8Array | typeof BREAK)[] = [];
  #chunk = 0;
  #offset = 0;

  #output = new Uint8Array(OUTPUT_BUFFER_SIZE);
  #outputLength = 0;
  #flushQueued = false;

  open(host: Host): void {
    this.host = host;
  }

  close(): void {
    this.flush();
    this.host = undefined;
    this.#changed = () => {};
  }

  connect(changed: () => void): void {
    this.#changed = changed;
  }

  request(): void {}

  receive(): number {
    const chunk = this.#input[this.#chunk];
    if (chunk === undefined) return SILENCE;
    const character = chunk === BREAK ? BREAK : chunk[this.#offset++]!;
    if (chunk === BREAK || this.#offset === chunk.length) {
      this.#offset = 0;
      if (++this.#chunk === this.#input.length) this.#input.length = this.#chunk = 0;
    }
    return character;
  }

  transmit(byte: number): void {
    this.#output[this.#outputLength++] = byte;
    // Whole lines leave at once, to stay in order with what the host writes to standard error.
    if (byte === LINE_FEED || this.#outputLength === OUTPUT_BUFFER_SIZE) return this.flush();
    if (this.#flushQueued) return;
    this.#flushQueued = true;
    queueMicrotask(() => {
      this.#flushQueued = false;
      this.flush();
    });
  }

  /** Takes a run of output. `bytes` is valid only during the call. */
  protected abstract deliver(bytes: Uint8Array): void;

  protected get inputWaiting(): boolean {
    return this.#input.length > 0;
  }

  protected enqueue(input: Uint8Array | typeof BREAK): void {
    if (input !== BREAK && input.length === 0) return;
    this.#input.push(input);
    this.notify();
  }

  protected notify(): void {
    this.#changed();
    this.host?.wake();
  }

  protected flush(): void {
    const bytes = this.#output.subarray(0, this.#outputLength);
    this.#outputLength = 0;
    if (bytes.length === 0 || this.#broken) return;
    try {
      this.deliver(bytes);
    } catch (error) {
      const hungUp = error instanceof Deno.errors.BrokenPipe;
      const cause = hungUp ? "its reader has closed it" : describe(error);
      this.fail({ hungUp, message: `cannot write the console's output: ${cause}` });
    }
  }

  protected fail(failure: WireFailure): void {
    this.#broken = true;
    this.#failure.resolve(failure);
    this.host?.wake();
  }
}

/** A host error's cause, in words. */
export function describe(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return message.replace(/ \(os error \d+\).*/s, "");
}
