// Bundles SOS's own code into an image with esbuild, and meters the bundle. One script starts much
// faster than a hundred modules. This runs in the toolchain's thread.

import type { SourceMapSegment } from "@jridgewell/sourcemap-codec";
import type { Plugin } from "esbuild";
import { MODULES } from "../../libsos/compat/catalog.ts";
import { fileUrl, folderOf, isInside, resolvePath } from "../../libsos/loader/paths.ts";
import type { WorkerImage } from "../worker/image.ts";
import { decode, encode } from "../worker/mappings.ts";
import { marked } from "../worker/metered_text.ts";
import { esbuild, explain } from "./esbuild.ts";
import { CHECKOUT, HostFiles } from "./host_files.ts";
import { library } from "./library.ts";
import { namingOf, withMeta } from "./link.ts";
import { type Stamp, stamp, type Stamped } from "./stamps.ts";
import { Meter } from "./translator/meter.ts";
import { parse } from "./translator/parse.ts";

export type Bundle = Pick<WorkerImage, "code" | "sources" | "mappings">;

export interface BundleRequest {
  entry: string;
  /** Whether to give it a program's globals, and make it exit at its end. */
  program: boolean;
}

const LIBSOS = `${CHECKOUT}/libsos`;
const RUNTIME = `${LIBSOS}/program/runtime.ts`;
const SERVER_CONSOLE = `${LIBSOS}/program/server_console.ts`;
const BUNDLED_TABLE = `${LIBSOS}/loader/bundled.ts`;
const TRANSLATOR = `${CHECKOUT}/host/build/translator/main.ts`;
/** A stack trace searches one line for each frame. */
const LINE_LENGTH = 2000;

/** The files that decide what a bundle holds, besides its sources. package.json pins versions. */
const TOOL_FILES = [
  "host/build/bundle.ts",
  "host/build/library.ts",
  "host/build/link.ts",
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

/** `loaded` collects the files that go in, each with its stamp from before it was read. */
function plugin(entry: string, table: string, loaded: Map<string, Stamp>): Plugin {
  return {
    name: "sos",
    setup(bundler) {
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
          main: path === entry,
        };
        return { contents: withMeta(new HostFiles().readText(path), meta), loader: "ts" };
      });
    },
  };
}

async function link({ entry, program }: BundleRequest, table: string, loaded: Map<string, Stamp>) {
  const main = `import ${JSON.stringify(entry)};`;
  const { build } = await esbuild();
  const { outputFiles } = await build({
    stdin: {
      contents: program
        ? `import { finish } from ${JSON.stringify(RUNTIME)}; ${main} finish();`
        : main,
      resolveDir: CHECKOUT,
    },
    absWorkingDir: CHECKOUT,
    plugins: [plugin(entry, table, loaded)],
    // The translator runs outside the machine, and has no log to write to.
    inject: program || entry === TRANSLATOR ? [] : ["sos:console"],
    bundle: true,
    format: "esm",
    platform: "neutral",
    tsconfigRaw: {},
    supported: { "dynamic-import": false, decorators: false },
    minifyWhitespace: true,
    // Every program that needs the translator copies it, and none sees its names.
    minifyIdentifiers: entry === TRANSLATOR,
    lineLimit: LINE_LENGTH,
    legalComments: "none",
    sourcemap: "external",
    sourcesContent: false,
    outfile: "image.js",
    write: false,
    logLevel: "silent",
  }).catch(explain);
  const output = (ending: string) => outputFiles.find(({ path }) => path.endsWith(ending))!.text;
  const { sources, mappings } = JSON.parse(output(".map")) as Omit<Bundle, "code">;
  return { code: output(".js"), sources, mappings };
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
  const loaded = new Map<string, Stamp>();
  let linked = await link(request, tableOf([`${LIBSOS}/mod.ts`]), loaded);
  const hasLoader = loaded.has(BUNDLED_TABLE);
  if (hasLoader) {
    const shared = [...loaded.keys()].filter((path) =>
      isInside(LIBSOS, path) && path !== request.entry && path !== BUNDLED_TABLE
    );
    linked = await link(request, tableOf(shared), loaded);
  }
  // With the loader, the image runs a user's code, whose stack traces show that code alone.
  const isHidden = hasLoader || request.entry === TRANSLATOR;
  const sources = isHidden
    ? []
    : linked.sources.map((source) =>
      source.startsWith("<") ? "" : displayName(resolvePath(CHECKOUT, source))
    );
  const mappings = isHidden ? "" : thinned(linked.mappings);
  const value = { code: metered(linked.code), sources, mappings };
  return { value, stamps: [...tools, ...loaded.values()] };
}
