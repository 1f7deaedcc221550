// The build cache: JSON values by key, in the user's cache folder.
//
// It is only ever a short cut. An entry starts with the hash of the rest, so a damaged one reads
// as missing; it appears by rename, so concurrent writers are safe; and a folder that cannot be
// written just makes every build cold.

/** Names the folder. Raise it when the shape of any entry changes. */
const FORMAT_VERSION = 1;
const HASH_LENGTH = 64;

/** When there are more entries than this, the older half goes. */
const MOST_ENTRIES = 4000;

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** SHA-256 in hexadecimal. */
export async function hash(data: string | Uint8Array<ArrayBuffer>): Promise<string> {
  const bytes = typeof data === "string" ? encoder.encode(data) : data;
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)).toHex();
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
    try {
      const bytes = Deno.readFileSync(`${this.#folder}/${key}`);
      const body = bytes.subarray(HASH_LENGTH);
      if (decoder.decode(bytes.subarray(0, HASH_LENGTH)) !== await hash(body)) return undefined;
      const [storedKey, value] = JSON.parse(decoder.decode(body)) as [string, T];
      return storedKey === key ? value : undefined;
    } catch {
      return undefined;
    }
  }

  async put(key: string, value: unknown): Promise<void> {
    const body = JSON.stringify([key, value]);
    const text = await hash(body) + body;
    const draft = `${this.#folder}/${key}.${crypto.randomUUID()}`;
    try {
      Deno.mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      Deno.writeTextFileSync(draft, text);
      Deno.renameSync(draft, `${this.#folder}/${key}`);
    } catch {
      await Deno.remove(draft).catch(() => {});
    }
  }

  /** Keeps the folder from growing without end. */
  prune(): void {
    try {
      const paths = [...Deno.readDirSync(this.#folder)].map(({ name }) =>
        `${this.#folder}/${name}`
      );
      if (paths.length <= MOST_ENTRIES) return;
      const aged = paths.map((path) => ({ path, time: Deno.statSync(path).mtime?.getTime() ?? 0 }));
      aged.sort((a, b) => b.time - a.time);
      for (const { path } of aged.slice(MOST_ENTRIES / 2)) Deno.removeSync(path);
    } catch { /* Another process is pruning, or there is no folder. */ }
  }
}
