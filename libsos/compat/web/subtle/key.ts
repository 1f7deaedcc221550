// `CryptoKey`, and what an algorithm of `crypto.subtle` provides.

import type { Bytes } from "../../bytes.ts";
import { describeClass, type Loose } from "../../support.ts";

export type KeyType = "secret" | "private" | "public";

/** An algorithm's name and its parameters, as the caller gives them or as a key has them. */
export type Parameters = { name: string } & Record<string, Loose>;

export interface Material {
  type: KeyType;
  algorithm: Parameters;
  /** A secret, a private scalar or seed, or an uncompressed point. */
  bytes: Bytes;
}

/** An algorithm has the operations that it supports. */
export interface Algorithm {
  usages: Partial<Record<KeyType, string[]>>;
  generate?(parameters: Parameters): Material[];
  import(parameters: Parameters, format: string, data: Loose): Material;
  export?(key: Material, format: string): Bytes | object;
  /** In bits, of a key that is derived for it. */
  keyLength?(parameters: Parameters): number;
  sign?(parameters: Parameters, key: Material, data: Bytes): Uint8Array;
  verify?(parameters: Parameters, key: Material, signature: Bytes, data: Bytes): boolean;
  encrypt?(parameters: Parameters, key: Material, data: Bytes): Uint8Array;
  decrypt?(parameters: Parameters, key: Material, data: Bytes): Uint8Array;
  derive?(parameters: Parameters, key: Material, bytes: number | undefined): Uint8Array;
}

export const failure = (name: string, message: string): DOMException =>
  new DOMException(message, name);

export const toBase64Url = (bytes: Uint8Array): string =>
  bytes.toBase64({ alphabet: "base64url", omitPadding: true });
export const fromBase64Url = (text: string): Bytes =>
  Uint8Array.fromBase64(text, { alphabet: "base64url" });

export let materialOf: (key: CryptoKey) => Material;

export class CryptoKey {
  static {
    materialOf = (key) => {
      if (!(key instanceof CryptoKey)) throw new TypeError("the key must be a CryptoKey");
      return key.#material;
    };
  }

  readonly #material: Material;
  readonly #extractable: boolean;
  readonly #usages: readonly string[];

  constructor(material: Material, extractable: boolean, usages: string[]) {
    if (material === undefined) throw new TypeError("Illegal constructor");
    this.#material = material;
    this.#extractable = extractable;
    this.#usages = Object.freeze(usages);
  }

  get type(): KeyType {
    return this.#material.type;
  }

  get algorithm(): Parameters {
    return this.#material.algorithm;
  }

  get extractable(): boolean {
    return this.#extractable;
  }

  get usages(): readonly string[] {
    return this.#usages;
  }
}
describeClass(CryptoKey, "type extractable algorithm usages");
