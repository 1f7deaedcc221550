// The build cache: values or bytes by key, in the user's cache folder.
//
// It is only ever a short cut. An entry starts with a hash of its key and the rest, so a damaged
// one reads as missing.

import { deserialize, serialize } from "../deno.ts";
import { CacheFolder, defaultCacheFolder } from "./cache_folder.ts";

export { defaultCacheFolder };

/** Names the folder. Raise it when the shape of any entry changes. */
const FORMAT_VERSION = 3;
const HASH_LENGTH = 64;
const MAX_CACHE_BYTES = 512 << 20;

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** SHA-256 in hexadecimal. */
export async function hash(data: string | Uint8Array<ArrayBuffer>): Promise<string> {
  const bytes = typeof data === "string" ? encoder.encode(data) : data;
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)).toHex();
}

async function seal(key: string, body: Uint8Array<ArrayBuffer>): Promise<string> {
  return hash(key + await hash(body));
}

export class Cache {
  readonly folder: CacheFolder;

  constructor(readonly root: string = defaultCacheFolder()) {
    this.folder = new CacheFolder(`${root}/build-${FORMAT_VERSION}`, MAX_CACHE_BYTES);
  }

  async get<T>(key: string): Promise<T | undefined> {
    const body = await this.getBytes(key);
    try {
      return body && deserialize(body) as T;
    } catch {
      return undefined; // A later Deno wrote it.
    }
  }

  put(key: string, value: unknown): Promise<void> {
    return this.putBytes(key, serialize(value));
  }

  async getBytes(key: string): Promise<Uint8Array<ArrayBuffer> | undefined> {
    const bytes = this.folder.read(key);
    if (bytes === undefined) return undefined;
    const body = bytes.subarray(HASH_LENGTH);
    const intact = decoder.decode(bytes.subarray(0, HASH_LENGTH)) === await seal(key, body);
    return intact ? body : undefined;
  }

  async putBytes(key: string, body: Uint8Array<ArrayBuffer>): Promise<void> {
    this.folder.write(key, encoder.encode(await seal(key, body)), body);
  }
}
