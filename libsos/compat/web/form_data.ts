// `FormData`, and its encoding as multipart/form-data (RFC 7578).

import { type Bytes, concatenate, decodeLatin1, decodeText, encodeText } from "../bytes.ts";
import { describeClass } from "../support.ts";
import { Blob, bytesOfBlob, File } from "./blob.ts";
import { Pairs } from "./pairs.ts";

type Value = string | File;

function valueOf(value: unknown, filename?: string): Value {
  if (!(value instanceof Blob)) return `${value}`;
  if (value instanceof File && filename === undefined) return value;
  const lastModified = value instanceof File ? value.lastModified : undefined;
  return new File([value], filename ?? "blob", { type: value.type, lastModified });
}

export class FormData extends Pairs<Value> {
  #entries: [string, Value][] = [];

  append(name: string, value: unknown, filename?: string): void {
    this.#entries.push([`${name}`, valueOf(value, filename)]);
  }

  set(name: string, value: unknown, filename?: string): void {
    const first = this.#entries.findIndex(([key]) => key === `${name}`);
    this.delete(name);
    this.#entries.splice(first < 0 ? Infinity : first, 0, [`${name}`, valueOf(value, filename)]);
  }

  delete(name: string): void {
    this.#entries = this.#entries.filter(([key]) => key !== `${name}`);
  }

  get(name: string): Value | null {
    return this.getAll(name)[0] ?? null;
  }

  getAll(name: string): Value[] {
    return this.#entries.filter(([key]) => key === `${name}`).map(([, value]) => value);
  }

  has(name: string): boolean {
    return this.get(name) !== null;
  }

  *entries(): IterableIterator<[string, Value]> {
    for (let at = 0; at < this.#entries.length; at++) yield [...this.#entries[at]!];
  }
}
describeClass(FormData);

const withCrLf = (text: string): string => text.replace(/\r\n?|\n/g, "\r\n");
const quoted = (name: string): string => `"${name.replace(/["\r\n]/g, encodeURIComponent)}"`;

export function encodeMultipart(form: FormData, boundary: string): Bytes {
  const pieces: (string | Bytes)[] = [];
  for (const [name, value] of form) {
    pieces.push(`--${boundary}\r\nContent-Disposition: form-data; name=${quoted(withCrLf(name))}`);
    if (typeof value === "string") pieces.push("\r\n\r\n", withCrLf(value), "\r\n");
    else {
      const type = value.type || "application/octet-stream";
      const head = `; filename=${quoted(value.name)}\r\nContent-Type: ${type}\r\n\r\n`;
      pieces.push(head, bytesOfBlob(value), "\r\n");
    }
  }
  pieces.push(`--${boundary}--\r\n`);
  return concatenate(pieces.map((piece) => typeof piece === "string" ? encodeText(piece) : piece));
}

/** The value of `name=value` or `name="value"` among a header's parameters. */
export function parameter(header: string, name: string): string | undefined {
  for (const [, key, inQuotes, bare] of header.matchAll(/; ?([\w*-]+)=(?:"([^"]*)"|([^;]*))/g)) {
    if (key!.toLowerCase() === name) return inQuotes ?? bare!.trim();
  }
}

export function decodeMultipart(bytes: Uint8Array, boundary: string): FormData {
  const malformed = () => new TypeError("Unable to parse body as form data");
  const unescaped = (name: string): string => name.replace(/%(22|0D|0A)/g, decodeURIComponent);
  const form = new FormData();
  const text = decodeLatin1(bytes); // Its positions are those of the bytes.
  const delimiter = `\r\n--${boundary}`;
  let at = `\r\n${text}`.indexOf(delimiter);
  if (at < 0) throw malformed();
  for (at += delimiter.length - 2; !text.startsWith("--", at);) {
    const headEnd = text.indexOf("\r\n\r\n", at);
    const end = text.indexOf(delimiter, headEnd + 2);
    if (headEnd < 0 || end < 0) throw malformed();
    const head = decodeText(bytes.subarray(at, headEnd));
    const disposition = /^content-disposition:(.*)/im.exec(head)?.[1] ?? "";
    const name = parameter(disposition, "name");
    const filename = parameter(disposition, "filename");
    if (name === undefined) throw malformed();
    const content = bytes.subarray(headEnd + 4, end);
    const type = /^content-type:(.*)/im.exec(head)?.[1]?.trim() ?? "application/octet-stream";
    form.append(
      unescaped(name),
      filename === undefined
        ? decodeText(content)
        : new File([content], unescaped(filename), { type }),
    );
    at = end + delimiter.length;
  }
  return form;
}
