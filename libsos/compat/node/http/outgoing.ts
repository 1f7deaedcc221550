// `http.OutgoingMessage`: what a server's response and a client's request have in common.

import { nextTick } from "../../../program/loop/loop.ts";
import type { Fields } from "../../network/http/head.ts";
import { checkFieldValue, checkToken, type MessageWriter } from "../../network/http/writer.ts";
import { coded, type Loose } from "../../support.ts";
import { toBytes } from "../buffer/buffer.ts";
import { Stream } from "../stream.ts";

type Done = (error?: unknown) => void;

export function validateHeaderName(name: string): void {
  checkToken("Header name", name);
}

export function validateHeaderValue(name: string, value: unknown): void {
  if (value === undefined) {
    const message = `Invalid value "undefined" for header "${name}"`;
    throw coded(new TypeError(message), "ERR_HTTP_INVALID_HEADER_VALUE");
  }
  checkFieldValue(name, `${value}`);
}

/** Headers come as an object, as pairs, or as names and values in turn. */
export function pairsOf(headers: Loose): [string, Loose][] {
  if (!Array.isArray(headers)) return Object.entries(headers ?? {});
  if (Array.isArray(headers[0])) return headers;
  return headers.flatMap((name, at) => at % 2 === 0 ? [[name, headers[at + 1]]] : []) as Loose;
}

export function fieldsOf(pairs: Iterable<[string, Loose]>): Fields {
  const fields: Fields = [];
  for (const [name, value] of pairs) {
    if (!Array.isArray(value)) fields.push(name, `${value}`);
    else if (name.toLowerCase() === "cookie") fields.push(name, value.join("; "));
    else for (const each of value) fields.push(name, `${each}`);
  }
  return fields;
}

/** Subclasses reach these. They are symbols, as frameworks put names of their own on messages. */
export const FIX_HEAD = Symbol("fix head");
export const OPEN = Symbol("open");
export const FINISHED = Symbol("finished");

export class OutgoingMessage extends Stream {
  writable = true;
  finished = false;
  destroyed = false;
  closed = false;
  writableFinished = false;
  writableNeedDrain = false;
  readonly writableHighWaterMark = 16 << 10;
  socket: Loose = null;
  /** Packages read this to learn whether the head is fixed. */
  _header: string | null = null;
  /** By name in lower case. */
  readonly #headers = new Map<string, [name: string, value: Loose]>();
  #trailers: Fields = [];
  #writer: MessageWriter | undefined;
  /** The length of the whole body, if `end` was the first to be called. */
  #length: number | undefined;
  /** What was written before there was a connection. */
  #deferred: ((writer: MessageWriter) => void)[] = [];

  get connection(): Loose {
    return this.socket;
  }

  get headersSent(): boolean {
    return Boolean(this._header);
  }

  get writableEnded(): boolean {
    return this.finished;
  }

  get writableLength(): number {
    return this.socket?.writableLength ?? 0;
  }

  setHeader(name: string, value: Loose): this {
    this.#checkUnsent("set");
    validateHeaderName(name);
    validateHeaderValue(name, value);
    this.#headers.set(name.toLowerCase(), [name, value]);
    return this;
  }

  setHeaders(headers: Map<string, Loose> | Headers): this {
    for (const name of new Set(headers.keys())) {
      const isCookies = name === "set-cookie" && "getSetCookie" in headers;
      this.setHeader(name, isCookies ? headers.getSetCookie() : headers.get(name));
    }
    return this;
  }

  appendHeader(name: string, value: Loose): this {
    const earlier = this.getHeader(name);
    validateHeaderValue(name, value);
    return this.setHeader(name, earlier === undefined ? value : [earlier, value].flat());
  }

  getHeader(name: string): Loose {
    return this.#headers.get(name.toLowerCase())?.[1];
  }

  getHeaders(): Record<string, Loose> {
    const headers = Object.create(null);
    for (const [name, [, value]] of this.#headers) headers[name] = value;
    return headers;
  }

  getHeaderNames(): string[] {
    return [...this.#headers.keys()];
  }

  getRawHeaderNames(): string[] {
    return Array.from(this.#headers.values(), ([name]) => name);
  }

  hasHeader(name: string): boolean {
    return this.#headers.has(name.toLowerCase());
  }

  removeHeader(name: string): void {
    this.#checkUnsent("remove");
    this.#headers.delete(name.toLowerCase());
  }

  addTrailers(trailers: Loose): void {
    const pairs = pairsOf(trailers);
    for (const [name, value] of pairs) {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    }
    this.#trailers = fieldsOf(pairs);
  }

  flushHeaders(): void {
    this.#withWriter((writer) => writer.write());
  }

  write(chunk: unknown, encoding?: Loose, done?: Done): boolean {
    if (typeof encoding === "function") [encoding, done] = [undefined, encoding];
    const bytes = toBytes(chunk, encoding, "chunk");
    if (this.finished || this.destroyed) return this.#refuseWrite(done);
    let hasRoom = false;
    this.#withWriter((writer) => {
      if (writer.write(bytes) && this.#deferred.length === 0) {
        hasRoom = true;
        if (done) nextTick(done);
      } else this.#afterDrain(writer, done);
    });
    this.writableNeedDrain ||= !hasRoom;
    return hasRoom;
  }

  end(chunk?: Loose, encoding?: Loose, done?: Done): this {
    if (typeof chunk === "function") [chunk, done] = [undefined, chunk];
    if (typeof encoding === "function") [encoding, done] = [undefined, encoding];
    const bytes = chunk ? toBytes(chunk, encoding, "chunk") : undefined;
    if (this.finished && bytes) {
      this.#refuseWrite(done);
      return this;
    }
    if (done) this.writableFinished ? nextTick(done) : this.once("finish", done);
    if (this.finished) return this;
    if (!this._header && !this.hasHeader("trailer")) this.#length = bytes?.length ?? 0;
    this.#withWriter((writer) => {
      writer.end(bytes, this.#trailers);
      this.#afterDrain(writer, (error) => {
        if (error) return;
        this.writableFinished = true;
        this.emit("finish");
        this[FINISHED]();
      });
    });
    this.finished = true;
    return this;
  }

  cork(): void {
    this.socket?.cork();
  }

  uncork(): void {
    this.socket?.uncork();
  }

  setTimeout(milliseconds: number, callback?: () => void): this {
    if (callback) this.on("timeout", callback);
    if (this.socket) this.socket.setTimeout?.(milliseconds);
    else this.once("socket", (socket: Loose) => socket.setTimeout?.(milliseconds));
    return this;
  }

  /** Fixes the head, if the program has not. */
  _implicitHeader(): void {
    throw coded(
      new Error("The _implicitHeader() method is not implemented"),
      "ERR_METHOD_NOT_IMPLEMENTED",
    );
  }

  /** Ends the changes to the head. Gives its fields, and the body's length if that is known. */
  [FIX_HEAD](firstLine: string): [Fields, length?: number] {
    this.#checkUnsent("write");
    this._header = firstLine;
    return [fieldsOf(this.#headers.values()), this.#length];
  }

  [OPEN](writer: MessageWriter): void {
    this.#writer = writer;
    for (const action of this.#deferred) action(writer);
    this.#deferred = [];
  }

  [FINISHED](): void {}

  #withWriter(action: (writer: MessageWriter) => void): void {
    if (!this._header) this._implicitHeader();
    if (this.#writer) action(this.#writer);
    else this.#deferred.push(action);
  }

  #afterDrain(writer: MessageWriter, done?: Done): void {
    writer.whenDrained().then(() =>
      nextTick(() => {
        done?.(this.destroyed && !this.finished ? destroyedError() : undefined);
        if (!this.writableNeedDrain || !writer.isOpen) return;
        this.writableNeedDrain = false;
        this.emit("drain");
      })
    );
  }

  #refuseWrite(done?: Done): false {
    const error = this.finished
      ? coded(new Error("write after end"), "ERR_STREAM_WRITE_AFTER_END")
      : destroyedError();
    const isNews = !this.destroyed;
    nextTick(() => {
      done?.(error);
      if (isNews) this.emit("error", error);
    });
    return false;
  }

  #checkUnsent(verb: string): void {
    if (!this._header) return;
    throw coded(
      new Error(`Cannot ${verb} headers after they are sent to the client`),
      "ERR_HTTP_HEADERS_SENT",
    );
  }
}

function destroyedError(): Error {
  return coded(new Error("Cannot call write after a stream was destroyed"), "ERR_STREAM_DESTROYED");
}
