// A wire held by the host program: it types, and collects what the machine prints.

import { QueuedWire } from "./queued_wire.ts";
import { BREAK, type WindowSize } from "../../hw/devices/serial_wire.ts";

export interface MemoryWireOptions {
  /** Whether the shell should prompt. The default is false, as for a script. */
  interactive?: boolean;
  /** Poses as a terminal of this size, with echo, line editing and CR LF line ends. */
  window?: WindowSize;
  /** Sees each run of output as it is printed. */
  onOutput?: (bytes: Uint8Array) => void;
}

const DEFAULT_TIMEOUT_MILLISECONDS = 60_000;
const QUOTED_OUTPUT_LENGTH = 2000;

export class MemoryWire extends QueuedWire {
  readonly interactive: boolean;
  #onOutput: MemoryWireOptions["onOutput"];
  #decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  #text = "";
  /** How much of the text `expect` has consumed. */
  #matched = 0;
  #watchers = new Set<() => void>();
  #closed = false;

  constructor(options: MemoryWireOptions = {}) {
    super();
    this.interactive = options.interactive ?? options.window !== undefined;
    this.window = options.window;
    this.#onOutput = options.onOutput;
  }

  /** Everything printed so far, as UTF-8 text. */
  get output(): string {
    this.flush();
    return this.#text;
  }

  type(input: string | Uint8Array): void {
    this.enqueue(typeof input === "string" ? new TextEncoder().encode(input) : input.slice());
  }

  /** Ends the input, after all that was typed. */
  end(): void {
    this.enqueue(BREAK);
  }

  resize(window: WindowSize): void {
    this.window = window;
    this.notify();
  }

  /**
   * Waits for `pattern` in the output after the previous match, and gives the text up to its end.
   * It fails, quoting what came instead, at the timeout or when the machine stops.
   */
  expect(pattern: string | RegExp, milliseconds = DEFAULT_TIMEOUT_MILLISECONDS): Promise<string> {
    this.flush();
    return new Promise((resolve, reject) => {
      const finish = () => {
        clearTimeout(timer);
        this.#watchers.delete(look);
      };
      const giveUp = (why: string) => {
        finish();
        const wanted = typeof pattern === "string" ? JSON.stringify(pattern) : pattern;
        const seen = JSON.stringify(this.#text.slice(this.#matched).slice(-QUOTED_OUTPUT_LENGTH));
        reject(new Error(`expected ${wanted} on the console, but ${why}; it printed ${seen}`));
      };
      const look = () => {
        const rest = this.#text.slice(this.#matched);
        const end = endOfMatch(rest, pattern);
        if (end === undefined) return this.#closed ? giveUp("the machine stopped") : undefined;
        finish();
        this.#matched += end;
        resolve(rest.slice(0, end));
      };
      const timer = setTimeout(() => giveUp(`${milliseconds} ms passed`), milliseconds);
      this.#watchers.add(look);
      look();
    });
  }

  override close(): void {
    super.close();
    this.#closed = true;
    for (const look of this.#watchers) look();
  }

  protected deliver(bytes: Uint8Array): void {
    this.#onOutput?.(bytes.slice());
    this.#text += this.#decoder.decode(bytes, { stream: true });
    for (const look of this.#watchers) look();
  }
}

function endOfMatch(text: string, pattern: string | RegExp): number | undefined {
  if (typeof pattern === "string") {
    const start = text.indexOf(pattern);
    return start < 0 ? undefined : start + pattern.length;
  }
  pattern.lastIndex = 0;
  const match = pattern.exec(text);
  return match ? match.index + match[0].length : undefined;
}
