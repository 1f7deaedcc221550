// Writes one message. Every name and value is checked here, and the fields that give the body's
// length are always this file's own, so no text of a program's can begin a second message.

import type { Piece } from "../transport.ts";
import {
  DECIMAL_LENGTH,
  type Fields,
  type Framing,
  listOf,
  NOT_FIELD_TEXT,
  TOKEN,
} from "./head.ts";

function refusal(message: string, code: string): TypeError {
  return Object.assign(new TypeError(message), { code });
}

export function checkToken(what: string, text: string): void {
  if (typeof text === "string" && TOKEN.test(text)) return;
  throw refusal(`${what} must be a valid HTTP token ["${text}"]`, "ERR_INVALID_HTTP_TOKEN");
}

export function checkFieldValue(name: string, value: string): void {
  if (!NOT_FIELD_TEXT.test(value)) return;
  throw refusal(`Invalid character in header content ["${name}"]`, "ERR_INVALID_CHAR");
}

function fieldLine(name: string, value: string): string {
  checkToken("Header name", name);
  checkFieldValue(name, value);
  return `${name}: ${value}\r\n`;
}

export function statusLine(status: number, reason: string): string {
  if (!Number.isInteger(status) || status < 100 || status > 999) {
    const error = new RangeError(`Invalid status code: ${status}`);
    throw Object.assign(error, { code: "ERR_HTTP_INVALID_STATUS_CODE" });
  }
  checkFieldValue("statusMessage", reason);
  return `HTTP/1.1 ${status} ${reason}\r\n`;
}

export function requestLine(method: string, target: string): string {
  checkToken("Method", method);
  if (!/^[!-~\x80-\xff]+$/.test(target)) {
    throw refusal("Request path contains unescaped characters", "ERR_UNESCAPED_CHARACTERS");
  }
  return `${method} ${target} HTTP/1.1\r\n`;
}

/** A program's fields as text, less those about the body's length, and what they ask for. */
export class FieldBlock {
  text = "";
  length: number | undefined;
  chunked = false;
  hasDate = false;
  /** The members of `Connection`, if there is one. */
  options: string[] | undefined;

  constructor(fields: Fields) {
    for (let at = 0; at < fields.length; at += 2) this.#add(fields[at]!, fields[at + 1]!);
  }

  #add(name: string, value: string): void {
    const line = fieldLine(name, value);
    switch (name.toLowerCase()) {
      case "content-length":
        if (DECIMAL_LENGTH.test(value)) this.length = Number(value);
        return;
      case "transfer-encoding":
        this.chunked = true;
        return;
      case "connection":
        this.options = listOf(value).concat(this.options ?? []);
        break;
      case "date":
        this.hasDate = true;
    }
    this.text += line;
  }
}

export function framingLine(framing: Framing): string {
  if (framing === "close") return "";
  return framing === "chunked"
    ? "transfer-encoding: chunked\r\n"
    : `content-length: ${framing}\r\n`;
}

/** What a writer needs of its connection. */
export interface Output {
  readonly isOpen: boolean;
  send(pieces: Piece[]): boolean;
  whenDrained(): Promise<void>;
  /** The message is complete. */
  sent(): void;
  destroy(error?: unknown): void;
}

export class MessageWriter {
  #written = 0;
  #ended = false;

  /** The head is held back, to go with the first of the body. Without `framing` there is no body. */
  constructor(
    private readonly output: Output,
    private head: string,
    private readonly framing: Framing | undefined,
  ) {}

  get hasBody(): boolean {
    return this.framing !== undefined;
  }

  /** Whether what is written can still arrive. */
  get isOpen(): boolean {
    return !this.#ended && this.output.isOpen;
  }

  /** False means: wait for `whenDrained`. With no bytes, it sends the head. */
  write(bytes?: Uint8Array): boolean {
    return this.#ended || this.output.send(this.#frame(bytes, false));
  }

  end(bytes?: Piece, trailers: Fields = []): boolean {
    if (this.#ended) return true;
    const last = this.framing === "chunked" ? `0\r\n${new FieldBlock(trailers).text}\r\n` : "";
    const pieces = this.#frame(bytes, true);
    if (last) pieces.push(last);
    this.#ended = true;
    const hasRoom = this.output.send(pieces);
    this.output.sent();
    return hasRoom;
  }

  whenDrained(): Promise<void> {
    return this.output.whenDrained();
  }

  /** Gives the message up. Its reader learns that from the end of the connection. */
  abort(error?: unknown): void {
    if (!this.#ended) this.output.destroy(error);
    this.#ended = true;
  }

  #frame(bytes: Piece | undefined, isLast: boolean): Piece[] {
    const { head, framing } = this;
    this.head = "";
    this.#written += bytes?.length ?? 0;
    if (
      typeof framing === "number" && (isLast ? this.#written !== framing : this.#written > framing)
    ) {
      const message = `the body has ${this.#written} bytes, but Content-Length says ${framing}`;
      this.abort(refusal(message, "ERR_HTTP_CONTENT_LENGTH_MISMATCH"));
      return [];
    }
    if (!bytes?.length || framing === undefined) return [head];
    return framing === "chunked"
      ? [`${head}${bytes.length.toString(16)}\r\n`, bytes, "\r\n"]
      : [head, bytes];
  }
}
