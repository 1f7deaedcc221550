// Node's streams on a pipe or a terminal: a child's standard streams, and the program's own input.

import { nextTick } from "../../../program/loop/loop.ts";
import type { Descriptor } from "../../system/descriptor.ts";
import { systemError } from "../errors.ts";
import { Readable, Writable } from "../stream.ts";

type Done = (error?: unknown) => void;

export class PipeReader extends Readable {
  readonly #descriptor: Descriptor;

  constructor(descriptor: Descriptor) {
    super();
    this.#descriptor = descriptor;
  }

  ref(): this {
    this.#descriptor.referenced = true;
    return this;
  }

  unref(): this {
    this.#descriptor.referenced = false;
    return this;
  }

  _read(): void {
    this.#descriptor.readPiece().then(
      (piece) => nextTick(() => this.push(piece ?? null)),
      (error) => this.destroy(systemError(error, "read")),
    );
  }

  _destroy(error: unknown, done: Done): void {
    this.#descriptor.closeIfOpen();
    done(error);
  }
}

export class PipeWriter extends Writable {
  readonly #descriptor: Descriptor;

  constructor(descriptor: Descriptor) {
    super();
    this.#descriptor = descriptor;
  }

  _write(chunk: Uint8Array, _encoding: string, done: Done): void {
    this.#descriptor.write(chunk).then(() => done(), (error) => done(systemError(error, "write")));
  }

  _destroy(error: unknown, done: Done): void {
    this.#descriptor.closeIfOpen();
    done(error);
  }
}
