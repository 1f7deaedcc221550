// The algorithms of `crypto.subtle` on elliptic curves. Keys are laid out as RFC 5480, RFC 5915 and
// RFC 8410 say.

import { ed25519, x25519 } from "@noble/curves/ed25519.js";
import { p256, p384, p521 } from "@noble/curves/nist.js";
import { type Bytes, concatenate, equalBytes, viewBytes } from "../../bytes.ts";
import type { Loose } from "../../support.ts";
import { randomBytes } from "../../system/random.ts";
import { decode, encode, Tag } from "./der.ts";
import {
  type Algorithm,
  failure,
  fromBase64Url,
  type Material,
  materialOf,
  type Parameters,
  toBase64Url,
} from "./key.ts";
import { hashOf } from "./secret.ts";

const identifier = (hex: string): Bytes => encode(Tag.identifier, Uint8Array.fromHex(hex));
const EC_PUBLIC_KEY = identifier("2a8648ce3d0201");
const UNCOMPRESSED = Uint8Array.of(4);
const NO_UNUSED_BITS = Uint8Array.of(0);

/** Each curve's library, and the contents of its AlgorithmIdentifier. */
const CURVES: Record<string, { library: Loose; id: Bytes }> = {
  "P-256": { library: p256, id: concatenate([EC_PUBLIC_KEY, identifier("2a8648ce3d030107")]) },
  "P-384": { library: p384, id: concatenate([EC_PUBLIC_KEY, identifier("2b81040022")]) },
  "P-521": { library: p521, id: concatenate([EC_PUBLIC_KEY, identifier("2b81040023")]) },
  "Ed25519": { library: ed25519, id: identifier("2b6570") },
  "X25519": { library: x25519, id: identifier("2b656e") },
};

/** One curve, and its keys in each format. */
class Curve {
  readonly name: string;
  readonly library: Loose;
  readonly #id: Bytes;
  readonly #algorithm: Parameters;
  readonly #isNist: boolean;

  constructor({ name, namedCurve }: Parameters) {
    this.#isNist = name.startsWith("EC");
    this.#algorithm = this.#isNist ? { name, namedCurve } : { name };
    this.name = this.#isNist ? namedCurve : name;
    if (this.#isNist && !/^P-(256|384|521)$/.test(namedCurve)) {
      throw failure("NotSupportedError", `Curve not supported: ${namedCurve}`);
    }
    ({ library: this.library, id: this.#id } = CURVES[this.name]!);
  }

  generate(): Material[] {
    const secret = this.library.utils.randomSecretKey(randomBytes(this.library.lengths.seed));
    return [this.#public(this.#pointOf(secret)), this.#private(secret)];
  }

  import(format: string, data: Loose): Material {
    if (format === "raw") return this.#public(viewBytes(data));
    if (format === "jwk") {
      if (data.crv !== this.name) throw new Error("it is for another curve");
      if (data.d !== undefined) return this.#private(fromBase64Url(data.d));
      const x = fromBase64Url(data.x);
      return this.#public(this.#isNist ? concatenate([UNCOMPRESSED, x, fromBase64Url(data.y)]) : x);
    }
    const [whole] = decode(viewBytes(data), Tag.sequence);
    const [id, key] = format === "spki"
      ? decode(whole!, Tag.sequence, Tag.bits)
      : decode(whole!, Tag.integer, Tag.sequence, Tag.octets).slice(1);
    if (!equalBytes(id!, this.#id)) throw new Error("it is for another curve");
    if (format === "spki") return this.#public(key!.slice(NO_UNUSED_BITS.length));
    if (!this.#isNist) return this.#private(decode(key!, Tag.octets)[0]!);
    return this.#private(decode(decode(key!, Tag.sequence)[0]!, Tag.integer, Tag.octets)[1]!);
  }

  export({ type, bytes }: Material, format: string): Bytes | object {
    const point = type === "public" ? bytes : this.#pointOf(bytes);
    if (format === "jwk") {
      return { ...this.#jwkOf(point), ...type === "private" && { d: toBase64Url(bytes) } };
    }
    if ((format === "pkcs8") !== (type === "private")) {
      throw failure("InvalidAccessError", `a ${type} key cannot be exported as ${format}`);
    }
    if (format === "raw") return bytes;
    const id = encode(Tag.sequence, this.#id);
    const bits = encode(Tag.bits, NO_UNUSED_BITS, point);
    if (format === "spki") return encode(Tag.sequence, id, bits);
    const version = (number: number): Bytes => encode(Tag.integer, Uint8Array.of(number));
    const secret = encode(Tag.octets, bytes);
    const key = this.#isNist
      ? encode(Tag.sequence, version(1), secret, encode(Tag.explicit1, bits))
      : secret;
    return encode(Tag.sequence, version(0), id, encode(Tag.octets, key));
  }

  #jwkOf(point: Bytes): object {
    if (!this.#isNist) return { kty: "OKP", crv: this.name, x: toBase64Url(point) };
    const middle = (point.length + 1) / 2;
    const [x, y] = [point.subarray(1, middle), point.subarray(middle)].map(toBase64Url);
    return { kty: "EC", crv: this.name, x, y };
  }

  #pointOf(secret: Bytes): Bytes {
    return this.library.getPublicKey(secret, false);
  }

  #private(bytes: Bytes): Material {
    this.#pointOf(bytes); // It refuses a bad key.
    return { type: "private", algorithm: this.#algorithm, bytes };
  }

  #public(bytes: Bytes): Material {
    if (this.#isNist) bytes = this.library.Point.fromBytes(bytes).toBytes(false);
    else if (bytes.length !== this.library.lengths.publicKey) {
      throw new Error("its length is wrong");
    }
    return { type: "public", algorithm: this.#algorithm, bytes };
  }
}

const keys: Omit<Algorithm, "usages"> = {
  generate: (parameters) => new Curve(parameters).generate(),
  import: (parameters, format, data) => new Curve(parameters).import(format, data),
  export: (key, format) => new Curve(key.algorithm).export(key, format),
};

const SIGNING = { private: ["sign"], public: ["verify"] };
const ECDSA_OPTIONS = { prehash: false, lowS: false };

const ECDSA: Algorithm = {
  ...keys,
  usages: SIGNING,
  sign: ({ hash }, key, data) =>
    new Curve(key.algorithm).library.sign(hashOf(hash)(data), key.bytes, ECDSA_OPTIONS),
  verify({ hash }, key, signature, data): boolean {
    const { library } = new Curve(key.algorithm);
    return signature.length === library.lengths.signature &&
      library.verify(signature, hashOf(hash)(data), key.bytes, ECDSA_OPTIONS);
  },
};

const Ed25519: Algorithm = {
  ...keys,
  usages: SIGNING,
  sign: (_, key, data) => ed25519.sign(data, key.bytes),
  verify: (_, key, signature, data) =>
    signature.length === ed25519.lengths.signature &&
    ed25519.verify(signature, data, key.bytes, { zip215: false }),
};

const agreement: Algorithm = {
  ...keys,
  usages: { private: ["deriveBits", "deriveKey"], public: [] },
  derive(parameters, key, bytes): Uint8Array {
    const [curve, peer] = [new Curve(key.algorithm), materialOf(parameters.public)];
    if (peer.type !== "public" || new Curve(peer.algorithm).name !== curve.name) {
      throw failure("InvalidAccessError", "the other key must be a public one on the same curve");
    }
    // Of a compressed point, the first byte is not part of x.
    const secret = curve.library.getSharedSecret(key.bytes, peer.bytes).slice(
      -curve.library.lengths.secretKey,
    );
    if ((bytes ?? 0) > secret.length) throw failure("OperationError", "Invalid length");
    return secret.slice(0, bytes);
  },
};

export const CURVE_ALGORITHMS: Record<string, Algorithm> = {
  ECDSA,
  ECDH: agreement,
  Ed25519,
  X25519: agreement,
};
