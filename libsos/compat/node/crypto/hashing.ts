// Hashes, HMACs, and the functions that derive keys with them.

import { hkdf } from "@noble/hashes/hkdf.js";
import { hmac } from "@noble/hashes/hmac.js";
import { pbkdf2 } from "@noble/hashes/pbkdf2.js";
import { scrypt } from "@noble/hashes/scrypt.js";
import type { CHash } from "@noble/hashes/utils.js";
import { findHash } from "../../crypto/hashes.ts";
import { coded, type Loose } from "../../support.ts";
import { asBuffer, fromBytes, toBytes } from "../buffer/buffer.ts";
import { invalidType } from "../errors.ts";
import { Transform } from "../stream.ts";
import { keyBytes } from "./keys.ts";

const DEFAULT_SCRYPT_MEMORY = 32 << 20;

interface State {
  update(bytes: Uint8Array): unknown;
  digest(): Uint8Array;
  clone(): State;
}

function hashNamed(name: string): CHash {
  if (typeof name !== "string") throw invalidType("algorithm", "of type string", name);
  const found = findHash(name);
  if (found !== undefined) return found;
  throw coded(new Error(`Digest method not supported: ${name}`), "ERR_CRYPTO_INVALID_DIGEST");
}

export class Hash extends Transform {
  #state: State | undefined;

  constructor(state: State) {
    super();
    this.#state = state;
  }

  update(data: unknown, encoding?: string): this {
    this.#unfinished().update(toBytes(data, encoding));
    return this;
  }

  digest(encoding?: string): unknown {
    const bytes = this.#unfinished().digest();
    this.#state = undefined;
    return fromBytes(bytes, encoding);
  }

  copy(): Hash {
    return new Hash(this.#unfinished().clone());
  }

  _transform(chunk: Uint8Array, _encoding: string, done: () => void): void {
    this.update(chunk);
    done();
  }

  /** `digest` can still be called afterwards. */
  _flush(done: (error: null, digest: unknown) => void): void {
    done(null, this.#state && this.#state.clone().digest());
  }

  #unfinished(): State {
    if (this.#state !== undefined) return this.#state;
    throw coded(new Error("Digest already called"), "ERR_CRYPTO_HASH_FINALIZED");
  }
}

export class Hmac extends Hash {}

export const createHash = (name: string): Hash => new Hash(hashNamed(name).create());

export const createHmac = (name: string, key: unknown): Hmac =>
  new Hmac(hmac.create(hashNamed(name), keyBytes(key)));

export const hash = (name: string, data: unknown, encoding = "hex"): unknown =>
  fromBytes(hashNamed(name)(toBytes(data)), encoding);

export function pbkdf2Sync(
  password: unknown,
  salt: unknown,
  rounds: number,
  length: number,
  digest: string,
): unknown {
  return asBuffer(
    pbkdf2(hashNamed(digest), toBytes(password), toBytes(salt), { c: rounds, dkLen: length }),
  );
}

export function hkdfSync(
  digest: string,
  key: unknown,
  salt: unknown,
  info: unknown,
  length: number,
): unknown {
  return hkdf(hashNamed(digest), keyBytes(key), toBytes(salt), toBytes(info), length).slice()
    .buffer;
}

export function scryptSync(
  password: unknown,
  salt: unknown,
  length: number,
  options: Loose = {},
): unknown {
  const { cost = 16384, blockSize = 8, parallelization = 1, maxmem = DEFAULT_SCRYPT_MEMORY } =
    options;
  const { N = cost, r = blockSize, p = parallelization } = options;
  return asBuffer(scrypt(toBytes(password), toBytes(salt), { N, r, p, maxmem, dkLen: length }));
}
