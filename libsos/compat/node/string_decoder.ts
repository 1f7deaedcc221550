// node:string_decoder, from a library that takes only a `Buffer` and does not know base64url.

// @ts-types="../untyped.d.ts"
import library from "string-decoder-library";
import type { Loose } from "../support.ts";
import { asBuffer, toBytes } from "./buffer/buffer.ts";

const DECODER = Symbol("decoder");

/** It is a function and not a class, since older packages call it on their own objects. */
export const StringDecoder: Loose = function StringDecoder(this: Loose, encoding?: string): void {
  const forUrls = encoding?.toLowerCase() === "base64url";
  this[DECODER] = new library.StringDecoder(forUrls ? "base64" : encoding);
  this.encoding = forUrls ? "base64url" : this[DECODER].encoding;
};

for (const method of ["write", "end"]) {
  StringDecoder.prototype[method] = function (data?: unknown): string {
    if (typeof data === "string") return method === "end" ? data + this.end() : data;
    const text = this[DECODER][method](data && asBuffer(toBytes(data, undefined, "buf")));
    if (this.encoding !== "base64url") return text;
    return text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  };
}
