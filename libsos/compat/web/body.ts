// The body of a `Request` or a `Response`. It stays plain bytes unless its stream is asked for.

import { type Bytes, collect, decodeText, encodeText, isBinary, viewBytes } from "../bytes.ts";
import type { Loose } from "../support.ts";
import { randomBytes } from "../system/random.ts";
import { Blob, bytesOfBlob } from "./blob.ts";
import { streamOfBytes, streams } from "./byte_stream.ts";
import { decodeMultipart, encodeMultipart, FormData, parameter } from "./form_data.ts";
import type { Headers } from "./headers.ts";

export type Content = Bytes | ReadableStream<Bytes> | null;

const FORM_TYPE = "application/x-www-form-urlencoded";

/** The content that `init` stands for, and the type that goes with it. */
function extract(init: Loose): [Content, type?: string] {
  if (init === undefined || init === null) return [null];
  if (isBinary(init)) return [viewBytes(init).slice()];
  if (init instanceof Blob) return [bytesOfBlob(init), init.type];
  if (init instanceof URLSearchParams) return [encodeText(`${init}`), `${FORM_TYPE};charset=UTF-8`];
  if (init instanceof FormData) {
    const boundary = `----${randomBytes(14).toHex()}`;
    return [encodeMultipart(init, boundary), `multipart/form-data; boundary=${boundary}`];
  }
  if (!init[Symbol.asyncIterator]) return [encodeText(`${init}`), "text/plain;charset=UTF-8"];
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
/** Gives a second content, and leaves the body as it was. */
export let copyContent: (body: Body) => Content;

export class Body {
  static {
    takeContent = (body) => {
      body.#checkUsable();
      body.#taken = body.#content !== null;
      return body.#content;
    };
    copyContent = (body) => {
      body.#checkUsable();
      if (body.#content === null || body.#content instanceof Uint8Array) return body.#content;
      const [kept, copy] = body.#content.tee();
      body.#content = kept;
      return copy;
    };
  }

  readonly #headers: Headers;
  #content: Content;
  #taken = false;

  constructor(init: unknown, headers: Headers) {
    const [content, type] = extract(init);
    if (type && !headers.has("content-type")) headers.set("content-type", type);
    this.#content = content;
    this.#headers = headers;
  }

  get headers(): Headers {
    return this.#headers;
  }

  get body(): ReadableStream<Bytes> | null {
    if (this.#content instanceof Uint8Array) {
      this.#content = streamOfBytes(this.#content);
      if (this.#taken) this.#content.getReader().cancel();
    }
    return this.#content;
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

  #checkUsable(): void {
    if (this.bodyUsed || (this.#content as ReadableStream | null)?.locked) {
      throw new TypeError("Body already consumed");
    }
  }
}
