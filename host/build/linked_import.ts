// Imports a module of the host from the build cache, as one script with its bytecode (link.ts).
//
// This is all that the `sos` command loads the slow way, so it imports as little as it can.

import vm from "node:vm";
import { Cache, hash } from "./cache.ts";
import { type Chunks, runLinked } from "./linked.ts";
import { areCurrent, type Stamped } from "./stamps.ts";

export interface Imported<Exports> {
  exports: Exports;
  /** Fills in what the cache lacked. Call it last, when V8 has compiled what a run needs. */
  keep(): Promise<void>;
}

interface Entry extends Stamped<string> {
  bytecode?: Uint8Array;
}

/** Deno reads, at its start, every module that a plain `import("...")` could lead to. */
const TOOLCHAIN = new URL("./toolchain.ts", import.meta.url).href;

async function linkInto(cache: Cache, key: string, url: URL): Promise<void> {
  if (!cache.folder.isWritable()) return;
  const { Toolchain }: typeof import("./toolchain.ts") = await import(TOOLCHAIN);
  await cache.put(key, await Toolchain.use((tools) => tools.run("link", url.href)));
}

/**
 * The linked module is a copy: it shares no class and no state with what Deno imports. While the
 * cache has none, or one of its files has changed, this gives the module itself.
 */
export async function importLinked<Exports>(
  url: URL,
  cache: Cache = new Cache(),
): Promise<Imported<Exports>> {
  const key = await hash(`linked ${Deno.version.deno} ${Deno.build.target} ${url}`);
  const entry = await cache.get<Entry>(key);
  if (entry === undefined || !areCurrent(entry.stamps)) {
    return { exports: await import(url.href), keep: () => linkInto(cache, key, url) };
  }
  const script = new vm.Script(entry.value, { filename: "sos:linked", cachedData: entry.bytecode });
  return {
    exports: await runLinked(script.runInThisContext() as Chunks),
    async keep() {
      if (entry.bytecode && !script.cachedDataRejected) return;
      await cache.put(key, { ...entry, bytecode: new Uint8Array(script.createCachedData()) });
    },
  };
}
