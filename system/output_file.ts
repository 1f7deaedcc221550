// A host file that an instrument writes as the machine runs. Text is gathered into blocks, and no
// block waits long, so that a run that is killed leaves nearly all of it behind.

import { describe } from "../host/serial/queued_wire.ts";
import { writeAll } from "../host/serial/streams.ts";
import { UsageError } from "./units.ts";

const BLOCK_LENGTH = 1 << 18;
const LONGEST_WAIT_MILLIS = 200;

export class OutputFile {
  readonly #file: Deno.FsFile;
  #block = "";
  #timer: ReturnType<typeof setTimeout> | undefined;
  #failure: Error | undefined;

  /** `option` is the one that named the file. `pack` turns a block into what is stored. */
  constructor(
    private readonly option: string,
    private readonly path: string,
    private readonly pack: (block: Uint8Array) => Uint8Array = (block) => block,
  ) {
    try {
      this.#file = Deno.openSync(path, { write: true, create: true, truncate: true });
    } catch (error) {
      throw new UsageError(this.#explain(error));
    }
  }

  write(text: string): void {
    this.#block += text;
    if (this.#block.length >= BLOCK_LENGTH) this.#flush();
    else this.#timer ??= setTimeout(() => this.#flush(), LONGEST_WAIT_MILLIS);
  }

  /** Throws if anything could not be written. The run itself was not disturbed by that. */
  close(): void {
    this.#flush();
    this.#file.close();
    if (this.#failure) throw this.#failure;
  }

  #flush(): void {
    const block = this.#block;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#block = "";
    if (this.#failure || block === "") return;
    try {
      writeAll(this.#file, this.pack(new TextEncoder().encode(block)));
    } catch (error) {
      this.#failure = new Error(this.#explain(error));
    }
  }

  #explain(error: unknown): string {
    return `--${this.option}: cannot write ${this.path}: ${describe(error)}`;
  }
}
