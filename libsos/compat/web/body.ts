// The body of a `Request` or a `Response`. It stays plain text or bytes until more is asked for.

import { type Bytes, collect, decodeText, encodeText, isBinary, viewBytes } from "../bytes.ts";
import type { Loose } from "../support.ts";
import { randomBytes } from "../system/random.ts";
import { Blob, bytesOfBlob } from "./blob.ts";
import { streamOfBytes, streams } from "./byte_stream.ts";
import { decodeMultipart, encodeMultipart, FormData, parameter } from "./form_data.ts";
import { type Headers, setDefaultType } from "./headers.ts";

export type Content = Bytes | ReadableStream<Bytes> | null;

const TEXT_TYPE = "text/plain;charset=UTF-8";
const FORM_TYPE = "application/x-www-form-urlencoded";
const MAX_SHORT_TEXT = 256;
const NOT_ASCII = /[\x80-\uffff]/;

/** The content that `init` stands for, and the type that goes with it. */
function extract(init: Loose): [Content | string, type?: string] {
  if (typeof init === "string") return [init, TEXT_TYPE];
  if (init === undefined || init === null) return [null];
  if (isBinary(init)) return [viewBytes(init).slice()];
  if (init instanceof Blob) return [bytesOfBlob(init), init.type.trim()];
  if (init instanceof URLSearchParams) return [encodeText(`${init}`), `${FORM_TYPE};charset=UTF-8`];
  if (init instanceof FormData) {
    const boundary = `----${randomBytes(14).toHex()}`;
    return [encodeMultipart(init, boundary), `multipart/form-data; boundary=${boundary}`];
  }
  if (!init[Symbol.asyncIterator]) return [`${init}`, TEXT_TYPE];
  const { ReadableStream } = streams();
  if (!(init instanceof ReadableStream)) return [ReadableStream.from(init)];
  if (init.locked || isDisturbed(init)) {
    throw new TypeError("ReadableStream is locked or disturbed");
  }
  return [init];
}

function isDisturbed(stream: ReadableStream): boolean {
  return (stream as Loose)._disturbed; // The standard keeps this private, and the library there.
}

/** Takes the content, which uses the body up. */
export let takeContent: (body: Body) => Content;
/** As `takeContent`, but short ASCII text stays text, which saves making a buffer for it. */
export let takeToSend: (body: Body) => Content | string;
/** Gives a second content, and leaves the body as it was. */
export let copyContent: (body: Body) => Content;

export class Body {
  static {
    takeContent = (body) => {
      body.#checkUsable();
      body.#taken = body.#content !== null;
      return body.#content;
    };
    takeToSend = (body) => {
      const text = body.#given;
      if (typeof text !== "string" || body.#taken) return takeContent(body);
      if (text.length > MAX_SHORT_TEXT || NOT_ASCII.test(text)) return takeContent(body);
      body.#taken = true;
      return text;
    };
    copyContent = (body) => {
      body.#checkUsable();
      if (body.#content === null || body.#content instanceof Uint8Array) return body.#content;
      const [kept, copy] = body.#content.tee();
      body.#given = kept;
      return copy;
    };
  }

  readonly #headers: Headers;
  #given: Content | string;
  #taken = false;

  constructor(init: unknown, headers: Headers) {
    const [content, type] = extract(init);
    if (type) setDefaultType(headers, type);
    this.#given = content;
    this.#headers = headers;
  }

  get headers(): Headers {
    return this.#headers;
  }

  get body(): ReadableStream<Bytes> | null {
    const content = this.#content;
    if (!(content instanceof Uint8Array)) return content;
    const stream = this.#given = streamOfBytes(content);
    if (this.#taken) stream.getReader().cancel();
    return stream;
  }

  get bodyUsed(): boolean {
    const content = this.#content;
    return this.#taken || (content !== null && "locked" in content && isDisturbed(content));
  }

  async bytes(): Promise<Bytes> {
    const content = takeContent(this) ?? new Uint8Array();
    return content instanceof Uint8Array ? content.slice() : await collect(content);
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return (await this.bytes()).buffer;
  }

  async text(): Promise<string> {
    return decodeText(await this.bytes());
  }

  async json(): Promise<unknown> {
    return JSON.parse(await this.text());
  }

  async blob(): Promise<Blob> {
    const type = this.#headers.get("content-type")?.replaceAll("; ", ";");
    return new Blob([await this.bytes()], { type });
  }

  async formData(): Promise<FormData> {
    const type = this.#headers.get("content-type") ?? "";
    const boundary = parameter(type, "boundary");
    const bytes = await this.bytes();
    if (/^multipart\/form-data/i.test(type) && boundary) return decodeMultipart(bytes, boundary);
    if (!type.toLowerCase().startsWith(FORM_TYPE)) {
      throw new TypeError("Body can not be decoded as form data");
    }
    const form = new FormData();
    for (const [name, value] of new URLSearchParams(decodeText(bytes))) form.append(name, value);
    return form;
  }

  get #content(): Content {
    if (typeof this.#given === "string") this.#given = encodeText(this.#given);
    return this.#given;
  }

  #checkUsable(): void {
    if (this.bodyUsed || (this.#content as ReadableStream | null)?.locked) {
      throw new TypeError("Body already consumed");
    }
  }
}
