// The images of a machine's workers: building them, and starting workers from them.

import { loadBytecode, saveBytecode } from "../host/build/bytecode.ts";
import { buildTrusted } from "../host/build/mod.ts";
import type { HostWorker } from "../host/worker/host_worker.ts";
import type { Bytecode } from "../host/worker/image.ts";
import type { WorkerPool } from "../host/worker/pool.ts";
import type { Platform } from "./description.ts";
import type { Settings } from "./options.ts";

export class Images {
  /** By the name that the kernel asks for. */
  readonly all: Platform["images"] = new Map();
  /** The entries of the images that are built only if they are started. */
  readonly #onDemand = new Map<string, URL>();
  /** For each image that is to start at boot: resolves once a worker is getting ready for it. */
  readonly #preparing = new Map<string, Promise<void>>();
  /** For each image, the memory that its workers share with others, by name. */
  readonly #shared = new Map<string, Record<string, SharedArrayBuffer>>();
  #saving = Promise.resolve();
  #starts = 0;

  constructor(private readonly pool: WorkerPool, private readonly settings: Settings) {}

  build(name: string, entry: URL, program: boolean): void {
    const image = buildTrusted(entry, { program });
    image.catch(() => {}); // Whoever starts it hears why.
    this.all.set(name, image);
  }

  buildOnDemand(name: string, entry: URL): void {
    this.#onDemand.set(name, entry);
  }

  share(image: string, { name, memory }: { name: string; memory: SharedArrayBuffer }): void {
    this.#shared.getOrInsert(image, {})[name] = memory;
  }

  /** Has workers load these images side by side, ahead of the kernel's asking for them in turn. */
  prepare(names: string[]): void {
    // Making a worker blocks this thread. Each gets its image at once, to load that meanwhile.
    const prepare = async (name: string): Promise<void> => {
      const image = await this.all.get(name)!;
      if (image.trusted) await this.pool.prepare(image, await loadBytecode(image));
    };
    for (const name of names) this.#preparing.set(name, prepare(name).catch(() => {}));
  }

  async start(name: string, buffer: SharedArrayBuffer, heapLimit: number): Promise<HostWorker> {
    const { pool, settings: { epochMillis: epoch, seed } } = this;
    const start = { name, buffer, heapLimit, epoch, seed: seed[0]! + this.#starts++ };
    const entry = this.#onDemand.get(name);
    if (entry && !this.all.has(name)) this.build(name, entry, false);
    const image = await this.all.get(name);
    if (!image) throw new Error(`there is no image "${name}"`);
    await this.#preparing.get(name);
    const needsBytecode = image.trusted && !pool.isPrepared(image);
    const bytecode = needsBytecode ? await loadBytecode(image) : undefined;
    const keep = (better: Bytecode): void => {
      this.#saving = this.#saving.then(() => saveBytecode(image, better));
    };
    return await pool.start(image, { ...start, bytecode, keep, shared: this.#shared.get(name) });
  }

  /** Resolves when nothing is being built or written to the cache. */
  async settled(): Promise<void> {
    await Promise.allSettled([...this.all.values(), ...this.#preparing.values(), this.#saving]);
  }
}
