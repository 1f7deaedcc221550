// node:tty, whose streams are also `process.stdin`, `stdout` and `stderr` when those are no terminal.

import { Poll } from "../../linux/file.ts";
import { Signal } from "../../linux/signals.ts";
import { hooks } from "../../program/loop/hooks.ts";
import { nextTick } from "../../program/loop/loop.ts";
import { env } from "../../program/processes.ts";
import { terminalSize } from "../../program/terminal.ts";
import { Descriptor, writeNow } from "../system/descriptor.ts";
import { addSignalListener } from "../system/signals.ts";
import { isTerminal, setRawMode } from "../system/terminal.ts";
import * as cursor from "./cursor.ts";
import { systemError } from "./errors.ts";
import { Readable, Writable } from "./stream.ts";

export const isatty = (fd: number): boolean => Number.isInteger(fd) && fd >= 0 && isTerminal(fd);

/** While it is paused it takes no input, which a child may want, and lets the program end. */
export class ReadStream extends Readable {
  readonly #descriptor: Descriptor;
  /** Whether a read was put off because the stream was paused. */
  #putOff = false;
  isRaw = false;

  constructor(readonly fd: number) {
    super();
    this.#descriptor = new Descriptor(fd);
    this.on("pause", () => this.unref()).on("resume", () => this.#wanted());
    this.on("newListener", (name: string) => name === "readable" && this.#wanted());
    if (!isTerminal(fd)) return;
    this.isTTY = true;
    this.setRawMode = (raw: boolean): this => {
      setRawMode(fd, this.isRaw = Boolean(raw));
      return this;
    };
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
    this.#readPiece().catch((error) => this.destroy(systemError(error, "read")));
  }

  _destroy(error: unknown, done: (error: unknown) => void): void {
    this.unref();
    done(error);
  }

  #wanted(): void {
    this.ref();
    if (this.#putOff) this._read();
    this.#putOff = false;
  }

  async #readPiece(): Promise<void> {
    await this.#descriptor.ready(Poll.in);
    if (this.destroyed) return;
    if (this.isPaused() && this.listenerCount("readable") === 0) {
      return void (this.#putOff = true);
    }
    const piece = await this.#descriptor.readPiece();
    nextTick(() => this.push(piece ?? null));
  }
}

/** It writes at once, as Node's does to files, pipes and terminals. */
export class WriteStream extends Writable {
  /** `pipe` does not end such a stream. */
  readonly _isStdio = true;

  constructor(readonly fd: number) {
    super();
    if (hooks.output !== undefined || !isTerminal(fd)) return;
    Object.assign(this, { isTTY: true }, terminalSize(fd));
    addSignalListener(Signal.SIGWINCH, () => Object.assign(this, terminalSize(fd)).emit("resize"));
  }

  _write(chunk: Uint8Array, _encoding: string, done: (error?: unknown) => void): void {
    try {
      writeNow(this.fd, chunk);
    } catch (error) {
      return done(systemError(error, "write"));
    }
    done();
  }

  getWindowSize(): [columns: number, rows: number] {
    return [this.columns, this.rows];
  }

  /** In bits. */
  getColorDepth(): number {
    if (env.NO_COLOR || env.TERM === "dumb") return 1;
    if (env.COLORTERM === "truecolor") return 24;
    return env.TERM?.includes("256") ? 8 : 4;
  }

  hasColors(count: unknown = 16): boolean {
    return 2 ** this.getColorDepth() >= (typeof count === "number" ? count : 16);
  }
}

for (const [name, move] of Object.entries(cursor)) {
  WriteStream.prototype[name] = function (...values: unknown[]): boolean {
    return Reflect.apply(move, undefined, [this, ...values]);
  };
}
