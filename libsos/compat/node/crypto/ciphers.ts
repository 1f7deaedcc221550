// `createCipheriv` and `createDecipheriv`: AES in CBC, ECB, CTR and GCM.

import { cbc, ecb, gcm } from "@noble/ciphers/aes.js";
import { concatenate, equalBytes } from "../../bytes.ts";
import { BLOCK_BYTES, CounterMode } from "../../crypto/counter_mode.ts";
import { coded, type Loose } from "../../support.ts";
import { asBuffer, toBytes } from "../buffer/buffer.ts";
import { Transform } from "../stream.ts";
import { StringDecoder } from "../string_decoder.ts";
import { keyBytes } from "./keys.ts";

const MODES = ["cbc", "ctr", "ecb", "gcm"];
const GCM_COUNTER_BITS = 32;
const GCM_TAG_LENGTHS = [4, 8, 12, 13, 14, 15, 16];
const NOTHING = new Uint8Array();

export const getCiphers = (): string[] =>
  [128, 192, 256].flatMap((bits) => MODES.map((mode) => `aes-${bits}-${mode}`));

/** A cipher's state, some of which the caller sets along the way. */
interface Settings {
  encrypts: boolean;
  key: Uint8Array;
  iv: Uint8Array;
  padded: boolean;
  associated: Uint8Array[];
  tagLength: number | undefined;
  tag?: Uint8Array;
}

interface Mode {
  update(input: Uint8Array): Uint8Array;
  final(): Uint8Array;
}

function blockMode(settings: Settings, chained: boolean): Mode {
  let { iv } = settings;
  let held: Uint8Array = NOTHING;
  function run(input: Uint8Array, disablePadding: boolean): Uint8Array {
    const cipher = chained
      ? cbc(settings.key, iv, { disablePadding })
      : ecb(settings.key, { disablePadding });
    const output = settings.encrypts ? cipher.encrypt(input) : cipher.decrypt(input);
    iv = (settings.encrypts ? output : input).slice(-BLOCK_BYTES);
    return output;
  }
  return {
    update(input): Uint8Array {
      const all = concatenate([held, input]);
      // The last block may be the one with the padding, so decrypting always keeps something back.
      const usable = all.length - Number(!settings.encrypts && settings.padded && all.length > 0);
      const whole = usable - usable % BLOCK_BYTES;
      held = all.slice(whole);
      return whole === 0 ? NOTHING : run(all.subarray(0, whole), true);
    },
    final(): Uint8Array {
      try {
        return run(held, !settings.padded);
      } catch (cause) {
        throw coded(
          new Error(settings.encrypts ? "wrong final block length" : "bad decrypt", { cause }),
          "ERR_OSSL_BAD_DECRYPT",
        );
      }
    },
  };
}

function counterMode({ key, iv }: Settings): Mode {
  const counter = new CounterMode(key, iv, 8 * BLOCK_BYTES);
  return { update: (input) => counter.apply(input), final: () => NOTHING };
}

/** The library takes a message whole, so pieces go through counter mode, and it makes the tag. */
function galoisMode(settings: Settings): Mode {
  const { key, iv, encrypts } = settings;
  const firstKeyStream = gcm(key, iv).encrypt(new Uint8Array(BLOCK_BYTES)).slice(0, BLOCK_BYTES);
  const firstBlock = ecb(key, { disablePadding: true }).decrypt(firstKeyStream);
  const counter = new CounterMode(key, firstBlock, GCM_COUNTER_BITS);
  const plain: Uint8Array[] = [];
  return {
    update(input): Uint8Array {
      const output = counter.apply(input);
      plain.push((encrypts ? input : output).slice());
      return output;
    },
    final(): Uint8Array {
      const tag = gcm(key, iv, concatenate(settings.associated)).encrypt(concatenate(plain)).slice(
        -BLOCK_BYTES,
      );
      if (encrypts) settings.tag = tag.slice(0, settings.tagLength);
      else if (!settings.tag || !equalBytes(settings.tag, tag.subarray(0, settings.tag.length))) {
        throw new Error("Unsupported state or unable to authenticate data");
      }
      return NOTHING;
    },
  };
}

function modeOf(name: string, settings: Settings): Mode {
  const [, bits, mode = "cbc"] =
    /^aes-?(128|192|256)(?:-(cbc|ctr|ecb|gcm))?$/.exec(name.toLowerCase()) ?? [];
  if (bits === undefined) {
    throw coded(
      new Error(`Unknown cipher: SOS has no ${name}; getCiphers() lists those that it has`),
      "ERR_CRYPTO_UNKNOWN_CIPHER",
    );
  }
  if (settings.key.length * 8 !== Number(bits)) {
    throw coded(new RangeError("Invalid key length"), "ERR_CRYPTO_INVALID_KEYLEN");
  }
  const { length } = settings.iv;
  if (mode === "gcm" ? length === 0 : length !== (mode === "ecb" ? 0 : BLOCK_BYTES)) {
    throw coded(new TypeError("Invalid initialization vector"), "ERR_CRYPTO_INVALID_IV");
  }
  if (mode === "gcm") return galoisMode(settings);
  return mode === "ctr" ? counterMode(settings) : blockMode(settings, mode === "cbc");
}

const invalidState = (what: string): Error =>
  coded(new Error(`Invalid state for operation ${what}`), "ERR_CRYPTO_INVALID_STATE");

class Cipher extends Transform {
  readonly #settings: Settings;
  #mode: Mode | undefined;
  /** Output as text may end in the middle of a character, or of a group of base64. */
  #decoder: Loose;

  constructor(
    encrypts: boolean,
    name: string,
    key: unknown,
    iv: unknown,
    options?: { authTagLength?: number },
  ) {
    super();
    this.#settings = {
      encrypts,
      key: keyBytes(key),
      iv: toBytes(iv ?? NOTHING, undefined, "iv").slice(),
      padded: true,
      associated: [],
      tagLength: options?.authTagLength,
    };
    this.#mode = modeOf(name, this.#settings);
  }

  update(data: unknown, inputEncoding?: string, encoding?: string): unknown {
    if (this.#mode === undefined) throw invalidState("update");
    const output = this.#mode.update(toBytes(data, inputEncoding));
    return this.#decoderFor(encoding)?.write(output) ?? asBuffer(output);
  }

  final(encoding?: string): unknown {
    const mode = this.#mode;
    if (mode === undefined) throw invalidState("final");
    this.#mode = undefined;
    const output = mode.final();
    return this.#decoderFor(encoding)?.end(output) ?? asBuffer(output);
  }

  setAutoPadding(padded = true): this {
    this.#settings.padded = padded;
    return this;
  }

  setAAD(data: unknown): this {
    this.#settings.associated.push(toBytes(data).slice());
    return this;
  }

  getAuthTag(): unknown {
    if (this.#settings.tag === undefined) throw invalidState("getAuthTag");
    return asBuffer(this.#settings.tag.slice());
  }

  setAuthTag(data: unknown, encoding?: string): this {
    const tag = toBytes(data, encoding).slice();
    if (
      !GCM_TAG_LENGTHS.includes(tag.length) ||
      tag.length !== (this.#settings.tagLength ?? tag.length)
    ) {
      throw coded(
        new TypeError(`Invalid authentication tag length: ${tag.length}`),
        "ERR_CRYPTO_INVALID_AUTH_TAG",
      );
    }
    this.#settings.tag = tag;
    return this;
  }

  _transform(
    chunk: Uint8Array,
    _encoding: string,
    done: (error: null, output: unknown) => void,
  ): void {
    done(null, this.update(chunk));
  }

  _flush(done: (error?: unknown) => void): void {
    try {
      this.push(this.final());
    } catch (error) {
      return done(error);
    }
    done();
  }

  #decoderFor(encoding: string | undefined): Loose {
    return encoding && encoding !== "buffer"
      ? this.#decoder ??= new StringDecoder(encoding)
      : undefined;
  }
}

type Arguments = [name: string, key: unknown, iv: unknown, options?: object];

export const createCipheriv = (...values: Arguments): Cipher => new Cipher(true, ...values);
export const createDecipheriv = (...values: Arguments): Cipher => new Cipher(false, ...values);
