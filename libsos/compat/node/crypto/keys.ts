// `KeyObject`, for secret keys.

import type { Bytes } from "../../bytes.ts";
import { describeClass } from "../../support.ts";
import { asBuffer, toBytes } from "../buffer/buffer.ts";

export class KeyObject {
  readonly #bytes: Bytes;

  constructor(bytes: Bytes) {
    this.#bytes = bytes;
  }

  get type(): string {
    return "secret";
  }

  get symmetricKeySize(): number {
    return this.#bytes.length;
  }

  export(options?: { format?: string }): unknown {
    const copy = asBuffer(this.#bytes.slice());
    return options?.format === "jwk" ? { kty: "oct", k: copy.toString("base64url") } : copy;
  }
}
describeClass(KeyObject);

export function keyBytes(key: unknown, encoding?: string): Bytes {
  return toBytes(key instanceof KeyObject ? key.export() : key, encoding, "key").slice();
}

export const createSecretKey = (key: unknown, encoding?: string): KeyObject =>
  new KeyObject(keyBytes(key, encoding));
