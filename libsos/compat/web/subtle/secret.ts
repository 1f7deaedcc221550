// The algorithms of `crypto.subtle` whose keys are secret bytes.

import { aeskw, cbc, gcm } from "@noble/ciphers/aes.js";
import { hkdf } from "@noble/hashes/hkdf.js";
import { hmac } from "@noble/hashes/hmac.js";
import { pbkdf2 } from "@noble/hashes/pbkdf2.js";
import type { CHash } from "@noble/hashes/utils.js";
import { type Bytes, equalBytes, viewBytes } from "../../bytes.ts";
import { BLOCK_BYTES, CounterMode } from "../../crypto/counter_mode.ts";
import { findHash } from "../../crypto/hashes.ts";
import type { Loose } from "../../support.ts";
import { randomBytes } from "../../system/random.ts";
import {
  type Algorithm,
  failure,
  fromBase64Url,
  type Material,
  type Parameters,
  toBase64Url,
} from "./key.ts";

const nameOf = (identifier: Loose): string => `${identifier?.name ?? identifier}`.toUpperCase();

export function hashOf(identifier: unknown): CHash {
  const name = nameOf(identifier);
  if (/^SHA(-1|3?-(256|384|512))$/.test(name)) return findHash(name)!;
  throw failure("NotSupportedError", `Unrecognized algorithm name: ${name}`);
}

/** What the algorithms share, given how each describes a key and what a JWK calls it. */
function secretKeys(
  describe: (parameters: Parameters, bits: number) => Parameters,
  keyLength: (parameters: Parameters) => number,
  jwkName: (algorithm: Parameters) => string,
): Omit<Algorithm, "usages"> {
  const key = (parameters: Parameters, bytes: Bytes): Material => ({
    type: "secret",
    algorithm: describe(parameters, 8 * bytes.length),
    bytes,
  });
  return {
    keyLength,
    generate: (parameters) => [key(parameters, randomBytes(keyLength(parameters) / 8))],
    import(parameters, format, data): Material {
      if (format === "raw") return key(parameters, viewBytes(data));
      if (format === "jwk" && data.kty === "oct") return key(parameters, fromBase64Url(data.k));
      throw failure("DataError", `a key for ${parameters.name} is raw, or a JWK of the type "oct"`);
    },
    export({ algorithm, bytes }, format): Bytes | object {
      if (format === "raw") return bytes;
      if (format === "jwk") return { kty: "oct", k: toBase64Url(bytes), alg: jwkName(algorithm) };
      throw failure("NotSupportedError", "a secret key is exported raw, or as a JWK");
    },
  };
}

const sign = (_: Parameters, { algorithm, bytes }: Material, data: Bytes): Uint8Array =>
  hmac(hashOf(algorithm.hash), bytes, data);

const HMAC: Algorithm = {
  ...secretKeys(
    ({ name, hash }, length) => {
      if (length === 0) throw failure("DataError", "Key length is zero");
      hashOf(hash);
      return { name, hash: { name: nameOf(hash) }, length };
    },
    ({ length, hash }) => length ?? 8 * hashOf(hash).blockLen,
    ({ hash }) => hash.name.replace("SHA-", "HS"),
  ),
  usages: { secret: ["sign", "verify"] },
  sign,
  verify: (parameters, key, signature, data) => equalBytes(sign(parameters, key, data), signature),
};

interface Cipher {
  encrypt(data: Uint8Array): Uint8Array;
  decrypt(data: Uint8Array): Uint8Array;
}

function aes(
  cipher: (key: Uint8Array, parameters: Parameters) => Cipher,
  usages = ["encrypt", "decrypt", "wrapKey", "unwrapKey"],
): Algorithm {
  return {
    ...secretKeys(
      ({ name }, length) => {
        if ([128, 192, 256].includes(length)) return { name, length };
        throw failure("DataError", "Invalid key length");
      },
      ({ length }) => length,
      ({ name, length }) => name.replace("ES-", length),
    ),
    usages: { secret: usages },
    encrypt: (parameters, key, data) => cipher(key.bytes, parameters).encrypt(data),
    decrypt: (parameters, key, data) => cipher(key.bytes, parameters).decrypt(data),
  };
}

function galois(key: Uint8Array, { iv, additionalData, tagLength = 128 }: Parameters): Cipher {
  if (tagLength !== 128) throw failure("NotSupportedError", "SOS has only tags of 128 bits");
  return gcm(key, viewBytes(iv), additionalData && viewBytes(additionalData));
}

function counting(key: Uint8Array, { counter, length }: Parameters): Cipher {
  if (viewBytes(counter).length !== BLOCK_BYTES || !(length >= 1 && length <= 128)) {
    throw failure("OperationError", "the counter must be 16 bytes, of which 1 to 128 bits count");
  }
  const apply = (data: Uint8Array): Uint8Array =>
    new CounterMode(key, viewBytes(counter), length).apply(data);
  return { encrypt: apply, decrypt: apply };
}

function derivation(
  derive: (parameters: Parameters, key: Bytes, bytes: number) => Uint8Array,
): Algorithm {
  return {
    usages: { secret: ["deriveBits", "deriveKey"] },
    import({ name }, format, data): Material {
      if (format !== "raw") throw failure("NotSupportedError", `a key for ${name} is raw`);
      return { type: "secret", algorithm: { name }, bytes: viewBytes(data) };
    },
    derive(parameters, key, bytes): Uint8Array {
      if (bytes === undefined || !Number.isInteger(bytes)) {
        throw failure("OperationError", "Invalid length");
      }
      return derive(parameters, key.bytes, bytes);
    },
  };
}

export const SECRET_ALGORITHMS: Record<string, Algorithm> = {
  HMAC,
  "AES-GCM": aes(galois),
  "AES-CBC": aes((key, { iv }) => cbc(key, viewBytes(iv))),
  "AES-CTR": aes(counting),
  "AES-KW": aes((key) => aeskw(key), ["wrapKey", "unwrapKey"]),
  PBKDF2: derivation(({ hash, salt, iterations }, key, bytes) =>
    pbkdf2(hashOf(hash), key, viewBytes(salt), { c: iterations, dkLen: bytes })
  ),
  HKDF: derivation(({ hash, salt, info }, key, bytes) =>
    hkdf(hashOf(hash), key, viewBytes(salt), viewBytes(info), bytes)
  ),
};
