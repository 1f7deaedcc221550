// The folder of the cache in which the processor keeps its translations (hw/cpu/kept_code.ts).
//
// The processor cannot wait for a promise, so an entry is sealed with a CRC and not with the build
// cache's hash. One that is damaged reads as missing.

import process from "node:process";
import type { CodeStore } from "../../hw/cpu/kept_code.ts";
import { deserialize, serialize } from "../deno.ts";
import { CacheFolder, defaultCacheFolder } from "./cache_folder.ts";
import { CHECKOUT } from "./host_files.ts";
import { stamp } from "./stamps.ts";

export const CODE_FOLDER = "code-1";
const MAX_BYTES = 256 << 20;
const SEAL_BYTES = 4;
const NO_STORE: CodeStore = { get() {}, put() {} };

/** node:zlib takes 6 ms to load, which a machine that runs no A64 code is spared. */
function crc32(data: string | Uint8Array, start?: number): number {
  return process.getBuiltinModule("node:zlib").crc32(data, start);
}

function sourcesIn(folder: string): string[] {
  return [...Deno.readDirSync(folder)].flatMap(({ name, isDirectory }) =>
    isDirectory ? sourcesIn(`${folder}/${name}`) : `${folder}/${name}`
  );
}

/** Tells this processor from any other. Undefined if its files have changed since they loaded. */
function stampOfProcessor(): string | undefined {
  try {
    const sources = sourcesIn(`${CHECKOUT}/hw`).sort();
    const isNew = (path: string): boolean =>
      (Deno.statSync(path).ctime?.getTime() ?? 0) > performance.timeOrigin;
    return sources.some(isNew) ? undefined : `${Deno.version.deno} ${sources.map(stamp)}`;
  } catch {
    return undefined;
  }
}

export function openCodeStore(numbering: string, root: string = defaultCacheFolder()): CodeStore {
  const processor = stampOfProcessor();
  if (processor === undefined) return NO_STORE;
  const version = [processor, numbering].map((text) => crc32(text).toString(16)).join("-");
  const folder = new CacheFolder(`${root}/${CODE_FOLDER}`, MAX_BYTES);
  return {
    get(key) {
      const name = `${version}-${key}`;
      const bytes = folder.read(name);
      if (bytes === undefined || bytes.length <= SEAL_BYTES) return undefined;
      const body = bytes.subarray(SEAL_BYTES);
      const seal = new DataView(bytes.buffer, bytes.byteOffset).getUint32(0, true);
      return seal === crc32(body, crc32(name)) ? deserialize(body) : undefined;
    },
    put(key, value) {
      const [name, body] = [`${version}-${key}`, serialize(value)];
      const seal = new Uint8Array(SEAL_BYTES);
      new DataView(seal.buffer).setUint32(0, crc32(body, crc32(name)), true);
      folder.write(name, seal, body);
    },
  };
}
