// The build cache: values or bytes by key, in the user's cache folder.
//
// It is only ever a short cut. An entry starts with a hash of its key and the rest, so a damaged
// one reads as missing; it appears by rename, so concurrent writers are safe; and a folder that cannot be
// written just makes every build cold.

import { deserialize, serialize } from "../deno.ts";

/** Names the folder. Raise it when the shape of any entry changes. */
const FORMAT_VERSION = 3;
const HASH_LENGTH = 64;

/** When the entries take more than this, the oldest go until half of it is left. */
const MAX_CACHE_BYTES = 512 << 20;
/** What an entry is taken to cost the disk besides its bytes. */
const ENTRY_OVERHEAD = 16 << 10;
/** On average, the folder is measured once for each so many bytes that are written. */
const PRUNE_INTERVAL_BYTES = 64 << 20;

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

/** `$SOS_CACHE`, or `sos` in the place where this host keeps caches. */
export function defaultCacheFolder(): string {
  const variable = (name: string): string | undefined => Deno.env.get(name) || undefined;
  const home = variable("HOME") ?? variable("USERPROFILE") ?? ".";
  const caches = variable("XDG_CACHE_HOME") ?? variable("LOCALAPPDATA") ??
    (Deno.build.os === "darwin" ? `${home}/Library/Caches` : `${home}/.cache`);
  return variable("SOS_CACHE") ?? `${caches}/sos`;
}

export class Cache {
  readonly #folder: string;

  constructor(readonly root: string = defaultCacheFolder()) {
    this.#folder = `${root}/build-${FORMAT_VERSION}`;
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
    try {
      const bytes = Deno.readFileSync(`${this.#folder}/${key}`);
      const body = bytes.subarray(HASH_LENGTH);
      const intact = decoder.decode(bytes.subarray(0, HASH_LENGTH)) === await seal(key, body);
      return intact ? body : undefined;
    } catch {
      return undefined;
    }
  }

  async putBytes(key: string, body: Uint8Array<ArrayBuffer>): Promise<void> {
    const bytes = new Uint8Array(HASH_LENGTH + body.length);
    bytes.set(encoder.encode(await seal(key, body)));
    bytes.set(body, HASH_LENGTH);
    const draft = `${this.#folder}/${key}.${crypto.randomUUID()}`;
    try {
      Deno.mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      Deno.writeFileSync(draft, bytes);
      Deno.renameSync(draft, `${this.#folder}/${key}`);
    } catch {
      await Deno.remove(draft).catch(() => {});
    }
    if (Math.random() * PRUNE_INTERVAL_BYTES < bytes.length + ENTRY_OVERHEAD) this.#prune();
  }

  isWritable(): boolean {
    try {
      Deno.mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      Deno.removeSync(Deno.makeTempFileSync({ dir: this.#folder }));
      return true;
    } catch {
      return false;
    }
  }

  /** Keeps the folder from growing without end. */
  #prune(): void {
    try {
      const entries = [...Deno.readDirSync(this.#folder)].map(({ name }) => {
        const path = `${this.#folder}/${name}`;
        const { size, mtime } = Deno.statSync(path);
        return { path, bytes: size + ENTRY_OVERHEAD, time: mtime?.getTime() ?? 0 };
      });
      let total = entries.reduce((sum, { bytes }) => sum + bytes, 0);
      if (total <= MAX_CACHE_BYTES) return;
      for (const { path, bytes } of entries.sort((a, b) => a.time - b.time)) {
        Deno.removeSync(path);
        if ((total -= bytes) <= MAX_CACHE_BYTES / 2) return;
      }
    } catch { /* Another process is pruning, or there is no folder. */ }
  }
}
