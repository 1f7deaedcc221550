// `sos cc`: the cross compiler, static, with libsos's headers and library added; and `sos header`.
//
// libsos is compiled once into the user's cache folder, under the hash of its sources. Its headers
// go there too, since the compiler cannot read them out of a single-file `sos`.

import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { userFolder } from "../../host/user_folder.ts";
import { defaultCacheFolder, hash } from "../../host/build/cache.ts";
import { findToolchain, installHint, type Toolchain } from "./cross_compiler.ts";

const BAD_USAGE = 2;
const NOT_FOUND = 127;
const SOS_FAILED = 125;

const LIBSOS = new URL("../../libsos/c/", import.meta.url);
const LIBRARY_FLAGS = [
  "-O2",
  "-ffunction-sections",
  "-fdata-sections",
  "-fno-ident",
  "-mno-outline-atomics",
  "-DSOS_BUILDING_LIBRARY",
  "-Iinclude",
];
/** Keeps the compiler from turning the loop in memset into a call of memset. */
const BARE_FLAGS = ["-ffreestanding", "-fno-tree-loop-distribute-patterns"];
/** The objects that need no C library. */
const COMMON = [
  "calls.o",
  "ipc.o",
  "threads.o",
  "timeouts.o",
  "edf.o",
  "criticality.o",
  "sync.o",
  "set.o",
  "lru.o",
  "visit_list.o",
  "buddy.o",
  "channel.o",
  "gang.o",
  "fibers.o",
];
/** The objects of each archive. */
const ARCHIVES = {
  "libsos.a": [...COMMON, "buffer.o", "course.o", "spawn.o", "ttyout.o"],
  "libsos-bare.a": [...COMMON, "bare.o"],
};
/** With any of these the compiler does not link. */
const STOPS_EARLY = /^(-[cSE]|-MM?|-fsyntax-only|--version|--help.*|-dump.*|-print-.*)$/;

class ToolError extends Error {
  constructor(message: string, readonly status: number) {
    super(message);
  }
}

async function runTool(tool: string, args: string[], cwd: string): Promise<number> {
  try {
    return (await new Deno.Command(tool, { args, cwd }).spawn().status).code;
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    throw new ToolError(`the cross compiler's ${tool} is not on PATH. ${installHint()}`, NOT_FOUND);
  }
}

function* sourcesIn(folder: string): Generator<[path: string, text: string]> {
  const entries = [...Deno.readDirSync(new URL(folder, LIBSOS))];
  for (const { name, isDirectory } of entries.sort((a, b) => a.name < b.name ? -1 : 1)) {
    if (isDirectory) yield* sourcesIn(`${folder}${name}/`);
    else yield [folder + name, Deno.readTextFileSync(new URL(folder + name, LIBSOS))];
  }
}

async function buildLibrary(
  { compiler, archiver }: Toolchain,
  sources: [string, string][],
  folder: string,
): Promise<void> {
  const step = async (tool: string, args: string[]): Promise<void> => {
    if (await runTool(tool, args, folder) === 0) return;
    throw new ToolError(`${tool} could not build libsos`, SOS_FAILED);
  };
  for (const [path, text] of sources) {
    Deno.mkdirSync(`${folder}/${path.slice(0, path.lastIndexOf("/"))}`, { recursive: true });
    Deno.writeTextFileSync(`${folder}/${path}`, text);
  }
  const hosted = ARCHIVES["libsos.a"].map((object) => `src/${object.replace(/o$/, "c")}`);
  await step(compiler, [...LIBRARY_FLAGS, "-c", ...hosted]);
  await step(compiler, [...LIBRARY_FLAGS, ...BARE_FLAGS, "-c", "src/bare.c"]);
  for (const [name, objects] of Object.entries(ARCHIVES)) {
    await step(archiver, ["rcsD", name, ...objects]);
  }
}

function exists(path: string): boolean {
  try {
    return Boolean(Deno.statSync(path));
  } catch {
    return false;
  }
}

/** Calls `use` with a folder that holds include/ and the archives. */
async function withLibrary(
  toolchain: Toolchain,
  use: (folder: string) => Promise<number>,
): Promise<number> {
  const sources = [...sourcesIn("include/"), ...sourcesIn("src/")];
  const key = await hash(JSON.stringify([toolchain, sources, LIBRARY_FLAGS, BARE_FLAGS, ARCHIVES]));
  const cache = defaultCacheFolder();
  const cached = `${cache}/libsos-${key.slice(0, 32)}`;
  const files = [...Object.keys(ARCHIVES), ...sources.map(([path]) => path)];
  const complete = (): boolean => files.every((file) => exists(`${cached}/${file}`));
  if (complete()) return await use(Deno.realPathSync(cached));

  const fresh = await Deno.mkdir(cache, { recursive: true })
    .then(() => Deno.makeTempDir({ dir: cache }))
    .catch(() => Deno.makeTempDir());
  try {
    await buildLibrary(toolchain, sources, fresh);
    const status = await use(Deno.realPathSync(fresh));
    // Another compile may have got there first, or the cache may not be writable.
    if (exists(cached) && !complete()) await Deno.remove(cached, { recursive: true }).catch(ignore);
    await Deno.rename(fresh, cached).catch(ignore);
    return status;
  } finally {
    await Deno.remove(fresh, { recursive: true }).catch(ignore);
  }
}

function ignore(): void {}

function linkFlags(args: string[], library: string): string[] {
  const hasInput = args.some((arg) => arg === "-" || !arg.startsWith("-"));
  if (!hasInput || args.some((arg) => STOPS_EARLY.test(arg))) return [];
  const kind = args.includes("-static-pie") ? [] : ["-static"];
  const libraries = args.includes("-nostdlib")
    ? ["-Wl,--undefined=sos_buffer", "-lsos-bare", "-lgcc"]
    : ["-Wl,--wrap=open", "-Wl,--undefined=__wrap_open", "-lsos", "-lm"];
  return [...kind, `-L${library}`, ...libraries];
}

/** Compiles, in the folder that the user typed in, and returns the compiler's exit status. */
export async function cc(args: string[]): Promise<number> {
  const cwd = userFolder();
  const toolchain = findToolchain();
  try {
    return await withLibrary(toolchain, (library) =>
      runTool(
        toolchain.compiler,
        [...args, "-isystem", `${library}/include`, ...linkFlags(args, library)],
        cwd,
      ));
  } catch (error) {
    console.error(`sos cc: ${(error as Error).message}`);
    return error instanceof ToolError ? error.status : SOS_FAILED;
  }
}

/** Prints the C header of the protocols that a module exports. */
export async function header(args: string[]): Promise<number> {
  if (args.length !== 1) {
    console.error("usage: sos header PROTOCOL.ts > protocol.h");
    return BAD_USAGE;
  }
  const { cHeader, protocolsOf } = await import("../../host/c_headers/header.ts");
  const { describe } = await import("../../libsos/abi/protocol.ts");
  try {
    const protocols = protocolsOf(
      await import(pathToFileURL(resolve(userFolder(), args[0]!)).href),
    );
    if (protocols.length === 0) throw new Error("it exports no protocol");
    console.log(cHeader(protocols.map(describe)).trimEnd());
    return 0;
  } catch (error) {
    console.error(`sos header: ${args[0]}: ${(error as Error).message}`);
    return 1;
  }
}
