// One folder of the cache: files by name, within a limit.
//
// A file appears by rename, so concurrent writers are safe. A folder that cannot be written just
// stays empty.

/** What a file is taken to cost the disk besides its bytes. */
const ENTRY_OVERHEAD = 16 << 10;
/** On average, the folder is measured this many times while its limit's worth is written. */
const MEASURES_PER_LIMIT = 8;

/** `$SOS_CACHE`, or `sos` in the place where this host keeps caches. */
export function defaultCacheFolder(): string {
  const variable = (name: string): string | undefined => Deno.env.get(name) || undefined;
  const home = variable("HOME") ?? variable("USERPROFILE") ?? ".";
  const caches = variable("XDG_CACHE_HOME") ?? variable("LOCALAPPDATA") ??
    (Deno.build.os === "darwin" ? `${home}/Library/Caches` : `${home}/.cache`);
  return variable("SOS_CACHE") ?? `${caches}/sos`;
}

export class CacheFolder {
  /** When the files take more than `maxBytes`, the oldest go until half of that is left. */
  constructor(readonly path: string, private readonly maxBytes: number) {}

  read(name: string): Uint8Array<ArrayBuffer> | undefined {
    try {
      return Deno.readFileSync(`${this.path}/${name}`);
    } catch {
      return undefined;
    }
  }

  write(name: string, seal: Uint8Array, body: Uint8Array): void {
    const bytes = new Uint8Array(seal.length + body.length);
    bytes.set(seal);
    bytes.set(body, seal.length);
    const draft = `${this.path}/${name}.${crypto.randomUUID()}`;
    try {
      this.#make();
      Deno.writeFileSync(draft, bytes);
      Deno.renameSync(draft, `${this.path}/${name}`);
    } catch {
      try {
        Deno.removeSync(draft);
      } catch { /* It was never made. */ }
    }
    const share = (bytes.length + ENTRY_OVERHEAD) / this.maxBytes;
    if (Math.random() < share * MEASURES_PER_LIMIT) this.#prune();
  }

  isWritable(): boolean {
    try {
      this.#make();
      Deno.removeSync(Deno.makeTempFileSync({ dir: this.path }));
      return true;
    } catch {
      return false;
    }
  }

  #make(): void {
    Deno.mkdirSync(this.path, { recursive: true, mode: 0o700 });
  }

  #prune(): void {
    try {
      const entries = [...Deno.readDirSync(this.path)].map(({ name }) => {
        const path = `${this.path}/${name}`;
        const { size, mtime } = Deno.statSync(path);
        return { path, bytes: size + ENTRY_OVERHEAD, time: mtime?.getTime() ?? 0 };
      });
      let total = entries.reduce((sum, { bytes }) => sum + bytes, 0);
      if (total <= this.maxBytes) return;
      for (const { path, bytes } of entries.sort((a, b) => a.time - b.time)) {
        Deno.removeSync(path);
        if ((total -= bytes) <= this.maxBytes / 2) return;
      }
    } catch { /* Another process is pruning, or there is no folder. */ }
  }
}
