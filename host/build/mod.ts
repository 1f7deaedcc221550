// Builds programs into worker images, through the cache. This runs on the host.

import { MAX_SOURCE_BYTES, MAX_SOURCE_FILES } from "../../libsos/protocol/builder.ts";
import type { WorkerImage } from "../worker/image.ts";
import { Cache, hash } from "./cache.ts";
import { isLibrary, type LoneFile, resolveGuestPath } from "./guest_paths.ts";
import type { Linked, LinkRequest } from "./link.ts";
import { BuildError, cachedModule, decodeSource, type Module } from "./module.ts";
import { areCurrent } from "./stamps.ts";
import { Toolchain } from "./toolchain.ts";

export { BuildError };
export type { WorkerImage };

export interface BuildOptions {
  /** By default `$SOS_CACHE`, or `sos` in the user's cache folder. */
  cacheFolder?: string;
  /** The program of `sos run`, if it came from outside the share. */
  lone?: LoneFile;
}

async function cachedImage(
  tools: Toolchain,
  cache: Cache,
  request: Omit<LinkRequest, "cacheFolder">,
): Promise<WorkerImage> {
  const key = await hash(JSON.stringify([import.meta.url, request]));
  const cached = await cache.get<Linked>(key);
  if (cached !== undefined && areCurrent(cached.stamps)) return cached.image;
  const linked = await tools.link({ ...request, cacheFolder: cache.root });
  await cache.put(key, linked);
  return linked.image;
}

/**
 * Builds a server or a boot program from host files. With `program` it gets what a guest's program
 * gets: `console`, timers, and an exit at its end. Throws a BuildError for a fault in the source.
 */
export function buildTrusted(
  entry: URL,
  options: BuildOptions & { program?: boolean } = {},
): Promise<WorkerImage> {
  const request = { entry: entry.href, program: options.program ?? false };
  return Toolchain.use((tools) => cachedImage(tools, new Cache(options.cacheFolder), request));
}

/**
 * Builds a guest's program. `read` gives one of the guest's files by its absolute path, or
 * undefined if there is none. The reads are the same, in the same order, whatever is cached.
 */
export function buildGuest(
  entry: string,
  read: (path: string) => Promise<Uint8Array | undefined>,
  options: BuildOptions = {},
): Promise<WorkerImage> {
  return Toolchain.use(async (tools) => {
    const cache = new Cache(options.cacheFolder);
    const main = resolveGuestPath("/", `/${entry}`)!;
    const lone = options.lone?.path === main ? options.lone : undefined;
    const guest: Record<string, Module> = {};
    const paths = new Set([main]);
    let size = 0;
    for (const path of paths) {
      const bytes = await read(path);
      if (bytes === undefined) continue; // The linker names the import that wanted it.
      if ((size += bytes.length) > MAX_SOURCE_BYTES) {
        throw new BuildError(`${main}: more than ${MAX_SOURCE_BYTES / 2 ** 20} MiB of source`);
      }
      const source = {
        name: path === lone?.path ? lone.hostPath : path,
        text: decodeSource(bytes),
      };
      const module = guest[path] = await cachedModule(cache, source, () => tools.compile(source));
      for (const specifier of module.imports) {
        if (!isLibrary(specifier)) paths.add(resolveGuestPath(path, specifier) ?? main);
      }
      if (paths.size > MAX_SOURCE_FILES) {
        throw new BuildError(`${main}: more than ${MAX_SOURCE_FILES} files`);
      }
    }
    if (guest[main] === undefined) throw new BuildError(`${main}: no such file`);
    return await cachedImage(tools, cache, { entry: main, guest, lone, program: true });
  });
}
