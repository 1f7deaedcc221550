// `http.IncomingMessage`: a request that a server has got, or a response that a client has.

import { nextTick } from "../../../program/loop/loop.ts";
import { connectionLost, type IncomingBody } from "../../network/http/connection.ts";
import type { Fields, Head } from "../../network/http/head.ts";
import type { Loose } from "../../support.ts";
import { asBuffer } from "../buffer/buffer.ts";
import { Readable } from "../stream.ts";

/** Of these, Node keeps only the first. */
const SINGLE = new Set(
  `age authorization content-length content-type etag expires from host if-modified-since
   if-unmodified-since last-modified location max-forwards proxy-authorization referer retry-after
   server user-agent`.split(/\s+/),
);

function merged(fields: Fields): Record<string, Loose> {
  const headers: Record<string, Loose> = {};
  for (let at = 0; at < fields.length; at += 2) {
    const name = fields[at]!.toLowerCase();
    const value = fields[at + 1]!;
    if (name === "set-cookie") (headers[name] ??= []).push(value);
    else if (!Object.hasOwn(headers, name)) headers[name] = value;
    else if (!SINGLE.has(name)) headers[name] += (name === "cookie" ? "; " : ", ") + value;
  }
  return headers;
}

function distinct(fields: Fields): Record<string, string[]> {
  const headers = Object.create(null);
  for (let at = 0; at < fields.length; at += 2) {
    (headers[fields[at]!.toLowerCase()] ??= []).push(fields[at + 1]);
  }
  return headers;
}

/** Makes `message` the one that has this head and body. */
export let receive: (message: IncomingMessage, head: Head, body?: IncomingBody) => void;

export class IncomingMessage extends Readable {
  static {
    receive = (message, { minor, fields }, body) => {
      message.httpVersion = `1.${minor}`;
      message.httpVersionMinor = minor;
      message.rawHeaders = fields;
      message.headers = merged(fields);
      message.complete = body?.complete ?? true;
      message.#body = body;
    };
  }

  httpVersion = "1.1";
  httpVersionMajor = 1;
  httpVersionMinor = 1;
  method: string | null = null;
  url = "";
  statusCode: number | null = null;
  statusMessage: string | null = null;
  rawHeaders: Fields = [];
  headers: Record<string, Loose> = {};
  rawTrailers: Fields = [];
  trailers: Record<string, Loose> = {};
  complete = false;
  aborted = false;
  upgrade = false;
  socket: Loose;
  #body: IncomingBody | undefined;

  constructor(socket?: Loose) {
    super();
    this.socket = socket;
  }

  get connection(): Loose {
    return this.socket;
  }

  get headersDistinct(): Record<string, string[]> {
    return distinct(this.rawHeaders);
  }

  get trailersDistinct(): Record<string, string[]> {
    return distinct(this.rawTrailers);
  }

  setTimeout(milliseconds: number, callback?: () => void): this {
    if (callback) this.on("timeout", callback);
    this.socket.setTimeout(milliseconds);
    return this;
  }

  _read(): void {
    const body = this.#body;
    // One that a program made itself is given its bytes by that program.
    if (body === undefined) return void (this.complete && this.push(null));
    body.read().then(
      (bytes) =>
        nextTick(() => {
          if (bytes) return this.push(asBuffer(bytes));
          this.complete = true;
          this.rawTrailers = body.trailers;
          this.trailers = merged(body.trailers);
          this.push(null);
        }),
      () => nextTick(() => this.destroy(connectionLost("aborted"))),
    );
  }

  _destroy(error: unknown, done: (error?: unknown) => void): void {
    if (!this.readableEnded) {
      this.aborted = true;
      this.emit("aborted");
    }
    if (this.#body?.complete === false) this.socket?.destroy();
    // As in Node, a program that does not listen for this error is not ended by it.
    done(this.listenerCount("error") > 0 ? error : undefined);
  }
}
