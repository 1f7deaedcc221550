// The cache of translated source files.

import type { Translation } from "../worker/image.ts";
import { Cache, hash } from "./cache.ts";

export class Translations {
  readonly #cache: Cache;

  /** `version` is a hash of the translator's code. */
  constructor(readonly version: string, cacheFolder?: string) {
    this.#cache = new Cache(cacheFolder);
  }

  keyOf(text: string, dialect: string): Promise<string> {
    return hash(JSON.stringify([this.version, dialect, text]));
  }

  get(key: string): Promise<Translation | undefined> {
    return this.#cache.get<Translation>(key);
  }

  put(key: string, translation: Translation): Promise<void> {
    return this.#cache.put(key, translation);
  }
}
