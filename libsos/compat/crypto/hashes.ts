// The hash functions, by any of the ways in which their names are written.

import { blake2b, blake2s } from "@noble/hashes/blake2.js";
import { md5, ripemd160, sha1 } from "@noble/hashes/legacy.js";
import { sha224, sha256, sha384, sha512, sha512_256 } from "@noble/hashes/sha2.js";
import { sha3_224, sha3_256, sha3_384, sha3_512 } from "@noble/hashes/sha3.js";
import type { CHash } from "@noble/hashes/utils.js";

/** By OpenSSL's names. */
export const HASHES: Record<string, CHash> = {
  "blake2b512": blake2b,
  "blake2s256": blake2s,
  md5,
  ripemd160,
  sha1,
  sha224,
  sha256,
  "sha3-224": sha3_224,
  "sha3-256": sha3_256,
  "sha3-384": sha3_384,
  "sha3-512": sha3_512,
  sha384,
  sha512,
  "sha512-256": sha512_256,
};

export function findHash(name: string): CHash | undefined {
  const plain = name.toLowerCase().replace(/^rsa-/, "").replace(/^sha-/, "sha");
  return Object.hasOwn(HASHES, plain) ? HASHES[plain] : undefined;
}
