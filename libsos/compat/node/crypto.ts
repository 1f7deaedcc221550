// node:crypto: random numbers, hashes, derived keys and AES. `crypto.subtle` has the curves.

import { equalBytes, viewBytes } from "../bytes.ts";
import { HASHES } from "../crypto/hashes.ts";
import { absentMembers, coded, type Loose } from "../support.ts";
import { fillRandom, randomBytes, randomUUID } from "../system/random.ts";
import { crypto as webcrypto } from "../web/crypto.ts";
import { asBuffer } from "./buffer/buffer.ts";
import { type Operation, withCallback } from "./callbacks.ts";
import * as ciphers from "./crypto/ciphers.ts";
import * as hashing from "./crypto/hashing.ts";
import { createSecretKey, KeyObject } from "./crypto/keys.ts";
import { checkInteger } from "./errors.ts";

const RANDOM_INT_BYTES = 6;
const RANDOM_INT_RANGE = 2 ** (8 * RANDOM_INT_BYTES);

/** It gives its result at once, unless its last argument is a callback. */
const eitherWay = (operation: Operation): Operation => (...values) =>
  (typeof values.at(-1) === "function" ? withCallback(operation) : operation)(...values);

/** `randomInt(least?, beyond)` */
function randomInt(...bounds: number[]): number {
  const [least = 0, beyond = 0] = bounds.length === 1 ? [0, ...bounds] : bounds;
  checkInteger("min", least, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
  const range = checkInteger("max", beyond, least + 1, least + RANDOM_INT_RANGE - 1) - least;
  while (true) {
    const draw = randomBytes(RANDOM_INT_BYTES).reduce((sum, byte) => sum * 256 + byte, 0);
    // The last, incomplete run of `range` numbers would favour the low results.
    if (draw < RANDOM_INT_RANGE - RANDOM_INT_RANGE % range) return least + draw % range;
  }
}

/** The offset and the size count the buffer's own elements. */
function randomFillSync(buffer: Loose, offset = 0, size = Infinity): unknown {
  const width = buffer.BYTES_PER_ELEMENT ?? 1;
  fillRandom(viewBytes(buffer).subarray(offset * width, (offset + size) * width));
  return buffer;
}

function timingSafeEqual(left: ArrayBufferView, right: ArrayBufferView): boolean {
  if (left.byteLength === right.byteLength) return equalBytes(viewBytes(left), viewBytes(right));
  throw coded(
    new RangeError("Input buffers must have the same byte length"),
    "ERR_CRYPTO_TIMING_SAFE_EQUAL_LENGTH",
  );
}

export default {
  ...hashing,
  ...ciphers,
  KeyObject,
  createSecretKey,
  constants: {},
  getFips: () => 0,
  getHashes: () => Object.keys(HASHES),
  hkdf: withCallback(hashing.hkdfSync),
  pbkdf2: withCallback(hashing.pbkdf2Sync),
  scrypt: withCallback(hashing.scryptSync),
  randomBytes: eitherWay((size) =>
    asBuffer(randomBytes(checkInteger("size", size, 0, 2 ** 31 - 1)))
  ),
  randomFill: withCallback(randomFillSync),
  randomFillSync,
  randomInt: eitherWay(randomInt),
  randomUUID,
  timingSafeEqual,
  ...absentMembers(
    "crypto",
    `Cipheriv Decipheriv checkPrime checkPrimeSync generateKey generateKeySync generatePrime
     generatePrimeSync getCipherInfo setEngine setFips`,
  ),
  webcrypto,
  subtle: webcrypto.subtle,
  getRandomValues: webcrypto.getRandomValues,
  ...absentMembers(
    "crypto",
    `createPrivateKey createPublicKey createSign createVerify sign verify generateKeyPair
     generateKeyPairSync createECDH createDiffieHellman diffieHellman publicEncrypt publicDecrypt
     privateEncrypt privateDecrypt X509Certificate Certificate DiffieHellman DiffieHellmanGroup ECDH
     Sign Verify createDiffieHellmanGroup getDiffieHellman getCurves`,
    "crypto.subtle has ECDSA, ECDH, Ed25519 and X25519, and nothing has RSA",
  ),
};
