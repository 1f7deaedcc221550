// Builds worker images, through the cache. This runs on the host.
//
// SOS's own servers and programs are bundles. A user's code runs as modules: its image is a bundle
// of the loader (libsos/loader), and names the module to load.

import { fileURLToPath } from "node:url";
import type { Main } from "../../libsos/loader/contract.ts";
import type { WorkerImage } from "../worker/image.ts";
import type { Bundle } from "./bundle.ts";
import { loadBytecode, saveBytecode } from "./bytecode.ts";
import { Cache, hash } from "./cache.ts";
import { BuildError } from "./errors.ts";
import { areCurrent, type Stamped } from "./stamps.ts";
import { Toolchain } from "./toolchain.ts";

export { BuildError };
export type { WorkerImage };

export interface BuildOptions {
  /** By default `$SOS_CACHE`, or `sos` in the user's cache folder. */
  cacheFolder?: string;
  /** Whether it makes system calls, and exits at its end. A server does neither. */
  program?: boolean;
  /** Whether its built-ins get the guards. By default only a user's program has them. */
  guarded?: boolean;
  /** Whether it is bundled. By default only SOS's own code is. */
  bundled?: boolean;
}

const pathOf = (file: string): string => fileURLToPath(new URL(`../../${file}`, import.meta.url));
const OWN_FOLDERS = ["apps/", "experiments/", "host/", "labs/", "libsos/", "servers/", "system/"]
  .map(
    pathOf,
  );

/** What `make` gave for `request` the last time, unless a file that went into it has changed. */
function cached<Value>(
  cache: Cache,
  request: unknown,
  make: (tools: Toolchain) => Promise<Stamped<Value>>,
): Promise<Value> {
  return Toolchain.use(async (tools) => {
    const key = await hash(JSON.stringify([import.meta.url, request]));
    const kept = await cache.get<Stamped<Value>>(key);
    if (kept !== undefined && areCurrent(kept.stamps)) return kept.value;
    const made = await make(tools);
    await cache.put(key, made);
    return made.value;
  });
}

function bundleOf(entry: string, program: boolean, cache: Cache): Promise<Bundle> {
  return cached(cache, [entry, program], (tools) => tools.run("bundle", { entry, program }));
}

function bytecodeOf(script: { code: string }, cache: Cache): Promise<Uint8Array> {
  return Toolchain.use(async (tools) => {
    const kept = await loadBytecode(script, cache);
    if (kept) return kept.bytes;
    const bytes = await tools.run("bytecode", script.code);
    await saveBytecode(script, { bytes, turns: 0 }, cache);
    return bytes;
  });
}

/** A trusted worker offers its own bytecode as it runs. One that runs a guest's code may not. */
async function withBytecode<Image extends Bundle>(image: Image, cache: Cache): Promise<Image> {
  return { ...image, bytecode: await bytecodeOf(image, cache) };
}

/** Keeps what `make` gives for as long as this process runs, unless it fails. */
function once<Value>(make: (cache: Cache) => Promise<Value>): (cache?: Cache) => Promise<Value> {
  let kept: Promise<Value> | undefined;
  return (cache = new Cache()) =>
    kept ??= make(cache).catch((error) => {
      kept = undefined;
      throw error;
    });
}

const programLoader = once(async (cache) =>
  withBytecode(await bundleOf(pathOf("libsos/loader/program.ts"), true, cache), cache)
);
const serverLoader = once((cache) => bundleOf(pathOf("libsos/loader/server.ts"), false, cache));

/** host/worker/inside as one script. */
export const bootstrap: () => Promise<string> = once((cache) => {
  const { href } = new URL("../worker/inside/main.ts", import.meta.url);
  return cached(cache, href, (tools) => tools.run("link", href));
});

/** The code of host/build/translator, and a hash of it. */
export const translator = once(async (cache) => {
  const { code } = await bundleOf(pathOf("host/build/translator/main.ts"), false, cache);
  return { code, version: await hash(code) };
});

export const translatorBytecode = once(async (cache) => bytecodeOf(await translator(cache), cache));

function nameOf(path: string): string {
  const [file, folder] = path.split("/").reverse();
  return file === "main.ts" ? folder! : file!;
}

/** Builds a server or a boot program from host files. Throws a BuildError for a fault in them. */
export async function buildTrusted(url: URL, options: BuildOptions = {}): Promise<WorkerImage> {
  const cache = new Cache(options.cacheFolder);
  const entry = fileURLToPath(url);
  const { program = false, bundled = OWN_FOLDERS.some((it) => entry.startsWith(it)) } = options;
  const traits = { name: nameOf(entry), trusted: !(options.guarded ?? (program && !bundled)) };
  if (bundled) {
    const image = { ...traits, ...await bundleOf(entry, program, cache) };
    return image.trusted ? image : await withBytecode(image, cache);
  }
  const path = await Deno.realPath(entry).catch(() => {
    throw new BuildError(`${entry}: no such file`);
  });
  const [loader, project] = await Promise.all([
    (program ? programLoader : serverLoader)(cache),
    translator(cache).then(({ code, version }) =>
      cached(
        cache,
        [path, version],
        (tools) => tools.run("project", path, code, version, cache.root),
      )
    ),
  ]);
  return { ...traits, ...loader, main: { origin: "host", path }, project };
}

/** The image that runs a module of the machine. Its process loads the files. */
export async function imageForModule(main: Main): Promise<WorkerImage> {
  // With a cold cache the translator is built now, and not on the program's time.
  const [loader] = await Promise.all([programLoader(), translatorBytecode()]);
  return { ...loader, name: main.path.split("/").pop()!, trusted: false, main };
}
