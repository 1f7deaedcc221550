// Bundles SOS's own code into an image with esbuild, and meters the bundle. One script starts much
// faster than a hundred modules. This runs in the toolchain's thread.

import type { SourceMapSegment } from "@jridgewell/sourcemap-codec";
import type { Metafile, Plugin } from "esbuild";
import { MODULES } from "../../libsos/compat/catalog.ts";
import { fileUrl, folderOf, isInside, resolvePath } from "../../libsos/loader/paths.ts";
import { LAUNCHED, type WorkerImage } from "../worker/image.ts";
import { decode, encode } from "../worker/mappings.ts";
import { marked } from "../worker/metered_text.ts";
import { esbuild, explain } from "./esbuild.ts";
import { CHECKOUT, HostFiles } from "./host_files.ts";
import { library } from "./library.ts";
import { namingOf, withMeta } from "./link.ts";
import { survey } from "./prelude.ts";
import { type Stamp, stamp, type Stamped } from "./stamps.ts";
import { Meter } from "./translator/meter.ts";
import { parse } from "./translator/parse.ts";

export type Bundle = Pick<WorkerImage, "code" | "sources" | "mappings" | "hasPrelude">;

export interface BundleRequest {
  entry: string;
  /** Whether to give it a program's globals, and make it exit at its end. */
  program: boolean;
}

const LIBSOS = `${CHECKOUT}/libsos`;
const SERVERS = `${CHECKOUT}/servers`;
const SHELL = `${CHECKOUT}/apps/sosh/main.ts`;
const PORT = `${LIBSOS}/worker/port.ts`;
const RUNTIME = `${LIBSOS}/program/runtime.ts`;
const SERVER_CONSOLE = `${LIBSOS}/program/server_console.ts`;
const BUNDLED_TABLE = `${LIBSOS}/loader/bundled.ts`;
const TRANSLATOR = `${CHECKOUT}/host/build/translator/main.ts`;
/** esbuild's namespace for the text that starts each image. */
const ENTRIES = "entry";
/** A stack trace searches one line for each frame. */
const LINE_LENGTH = 2000;

/** The files that decide what a bundle holds, besides its sources. package.json pins versions. */
const TOOL_FILES = [
  "host/build/bundle.ts",
  "host/build/library.ts",
  "host/build/link.ts",
  "host/build/prelude.ts",
  "host/build/translator/meter.ts",
  "host/build/translator/parse.ts",
  "host/worker/metered_text.ts",
  "package.json",
].map((file) => `${CHECKOUT}/${file}`);

const displayName = (path: string): string =>
  isInside(CHECKOUT, path) || /\/(node_modules|npm)\//.test(path) ? library.nameOf(path) : path;

/** The text of libsos/loader/bundled.ts. With `require`, esbuild runs each file when it is asked for. */
function tableOf(paths: Iterable<string>): string {
  const rows = [...paths].sort().map((path) =>
    `${JSON.stringify(library.nameOf(path))}: () => require(${JSON.stringify(path)}),`
  );
  return `export const BUNDLED = {${rows.join("\n")}};`;
}

function resolveBare(specifier: string, importer: string, kind: string): string {
  const from = /\/(node_modules|npm)\//.test(importer) ? importer : `${LIBSOS}/mod.ts`;
  const found = library.resolve(specifier, from, kind === "require-call" ? "require" : "import");
  if (!found.startsWith("node:")) return found;
  return resolvePath(`${LIBSOS}/compat`, MODULES[found.slice("node:".length)]!);
}

/** These start at every boot. */
const hasPrelude = (entry: string): boolean => isInside(SERVERS, entry) || entry === SHELL;

function needsConsole({ entry, program }: BundleRequest): boolean {
  // A program has its own. The translator runs outside the machine, and has no log to write to.
  if (program || entry === TRANSLATOR) return false;
  return !hasPrelude(entry) || survey(entry).usesConsole;
}

function entryText({ entry, program }: BundleRequest): string {
  const importOf = (path: string): string => `import ${JSON.stringify(path)};`;
  const prelude = hasPrelude(entry) ? [...survey(entry).prelude, PORT].map(importOf).join("") : "";
  if (!program) return prelude + importOf(entry);
  return `${prelude}import { finish } from ${JSON.stringify(RUNTIME)};${importOf(entry)}finish();`;
}

/** `loaded` collects the files that go in, each with its stamp from before it was read. */
function plugin(requests: BundleRequest[], table: string, loaded: Map<string, Stamp>): Plugin {
  return {
    name: "sos",
    setup(bundler) {
      bundler.onResolve(
        { filter: /^\d+$/ },
        ({ path, kind }) => kind === "entry-point" ? { path, namespace: ENTRIES } : undefined,
      );
      bundler.onLoad({ filter: /./, namespace: ENTRIES }, ({ path }) => ({
        contents: entryText(requests[Number(path)]!),
        resolveDir: CHECKOUT,
      }));
      bundler.onResolve({ filter: /^sos:console$/ }, () => ({
        path: SERVER_CONSOLE,
        sideEffects: false,
      }));
      bundler.onResolve({ filter: /^[\w@]/ }, ({ path: specifier, importer, kind }) => {
        try {
          const sideEffects = specifier.startsWith("zod") ? false : undefined;
          return { path: resolveBare(specifier, importer, kind), sideEffects };
        } catch (error) {
          return {
            errors: [{ text: `cannot import "${specifier}": ${(error as Error).message}` }],
          };
        }
      });
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
        loaded.set(path, stamp(path));
        if (path === BUNDLED_TABLE) return { contents: table };
        const name = displayName(path);
        const meta = {
          url: fileUrl(name),
          filename: name,
          dirname: folderOf(name),
          main: requests.some(({ entry }) => path === entry),
        };
        // The port is the only way to the machine, so the prelude ends where the port begins.
        const wait = path === PORT && hasPrelude(requests[0]!.entry) ? `await ${LAUNCHED};` : "";
        return { contents: wait + withMeta(new HostFiles().readText(path), meta), loader: "ts" };
      });
    },
  };
}

interface Linked extends Bundle {
  /** The stamps of SOS's and the user's files that the entry leads to. */
  stamps: Map<string, Stamp>;
}

/** Only those that `mayShareBuild` can be more than one. */
async function link(requests: BundleRequest[], table: string): Promise<Linked[]> {
  const first = requests[0]!;
  const loaded = new Map<string, Stamp>();
  const { build } = await esbuild();
  const { outputFiles, metafile } = await build({
    entryPoints: requests.map((_, index) => ({ in: `${index}`, out: `${index}` })),
    absWorkingDir: CHECKOUT,
    plugins: [plugin(requests, table, loaded)],
    inject: needsConsole(first) ? ["sos:console"] : [],
    bundle: true,
    format: "esm",
    platform: "neutral",
    tsconfigRaw: {},
    supported: { "dynamic-import": false, decorators: false },
    minifyWhitespace: true,
    // Every program that needs the translator copies it, and none sees its names.
    minifyIdentifiers: first.entry === TRANSLATOR,
    lineLimit: LINE_LENGTH,
    legalComments: "none",
    sourcemap: "external",
    sourcesContent: false,
    outdir: CHECKOUT,
    metafile: true,
    write: false,
    logLevel: "silent",
  }).catch(explain);
  return requests.map((_, index) => {
    const output = (ending: string): string =>
      outputFiles.find(({ path }) => path === `${CHECKOUT}/${index}${ending}`)!.text;
    const { sources, mappings } = JSON.parse(output(".js.map")) as Omit<Bundle, "code">;
    const stamps = requests.length === 1 ? loaded : reachedFrom(index, metafile, loaded);
    return { code: output(".js"), sources, mappings, stamps };
  });
}

/** The part of `loaded` that one of a build's entries imports. */
function reachedFrom(
  index: number,
  metafile: Metafile,
  loaded: Linked["stamps"],
): Linked["stamps"] {
  const inputs = new Set([`${ENTRIES}:${index}`]);
  for (const input of inputs) {
    for (const { path } of metafile.inputs[input]?.imports ?? []) inputs.add(path);
  }
  const paths = new Set([...inputs].map((input) => resolvePath(CHECKOUT, input)));
  return new Map([...loaded].filter(([path]) => paths.has(path)));
}

/** An image must be the same however it was built, since its steps decide virtual time. */
function mayShareBuild(request: BundleRequest): boolean {
  return !request.program && isInside(SERVERS, request.entry) && !needsConsole(request);
}

/** Requests for servers that wait for esbuild to load. */
let waiting: { requests: BundleRequest[]; linked: Promise<Linked[]> } | undefined;

/** Most of a server is zod and libsos, which one build reads once for any number of them. */
async function linkWithOthers(request: BundleRequest, table: string): Promise<Linked> {
  const alone = async (): Promise<Linked> => (await link([request], table))[0]!;
  if (!mayShareBuild(request)) return await alone();
  if (waiting === undefined) {
    const requests: BundleRequest[] = [];
    const loaded = esbuild().finally(() => waiting = undefined);
    waiting = { requests, linked: loaded.then(() => link(requests, table)) };
  }
  const { requests, linked } = waiting;
  const index = requests.push(request) - 1;
  // A fault in one must not fail the others.
  return await linked.then((all) => all[index]!, alone);
}

function metered(code: string): string {
  const meter = new Meter(code);
  parse(code, "module", (node) => {
    meter.visit(node);
    const naming = namingOf(node);
    if (naming) meter.insert(naming.at, marked(naming.code));
  });
  return meter.result();
}

/** Mappings would be half of an image, which every start copies. These give only the right line. */
function thinned(mappings: string): string {
  const startsLine = (segment: SourceMapSegment, index: number, all: SourceMapSegment[]) =>
    all[index - 1]?.[1] !== segment[1] || all[index - 1]?.[2] !== segment[2];
  const withoutName = (segment: SourceMapSegment) => segment.slice(0, 4) as SourceMapSegment;
  return encode(decode(mappings).map((line) => line.filter(startsLine).map(withoutName)));
}

export async function bundle(request: BundleRequest): Promise<Stamped<Bundle>> {
  const tools = TOOL_FILES.map(stamp);
  let linked = await linkWithOthers(request, tableOf([`${LIBSOS}/mod.ts`]));
  const hasLoader = linked.stamps.has(BUNDLED_TABLE);
  if (hasLoader) {
    const shared = [...linked.stamps.keys()].filter((path) =>
      isInside(LIBSOS, path) && path !== request.entry && path !== BUNDLED_TABLE
    );
    linked = (await link([request], tableOf(shared)))[0]!;
  }
  // With the loader, the image runs a user's code, whose stack traces show that code alone.
  const isHidden = hasLoader || request.entry === TRANSLATOR;
  const sources = isHidden
    ? []
    : linked.sources.map((source) =>
      /^(<|entry:)/.test(source) ? "" : displayName(resolvePath(CHECKOUT, source))
    );
  const mappings = isHidden ? "" : thinned(linked.mappings);
  const value = {
    code: metered(linked.code),
    sources,
    mappings,
    hasPrelude: hasPrelude(request.entry),
  };
  return { value, stamps: [...tools, ...linked.stamps.values()] };
}
