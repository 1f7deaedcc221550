// Bundles metered modules into an image.
//
// Every file reaches esbuild through the plugin here, already metered. A guest's files live in a
// namespace of their own, from which an import can reach only other such files and the libraries.

import { build, type Message, type OnLoadResult, type Plugin } from "esbuild";
import { basename, dirname, join, sep } from "node:path";
import { fileURLToPath } from "node:url";
import type { WorkerImage } from "../worker/image.ts";
import { decodeMappings, encodeMappings } from "../worker/source_map.ts";
import { whyNoImport } from "./bad_imports.ts";
import { Cache } from "./cache.ts";
import { compile, explain } from "./compile.ts";
import { isLibrary, type LoneFile, resolveGuestPath } from "./guest_paths.ts";
import {
  BuildError,
  cachedModule,
  decodeSource,
  keepName,
  locate,
  META_NAME,
  type Module,
  TOOL_FILES,
} from "./module.ts";
import { type Stamp, stamp } from "./stamps.ts";

export interface LinkRequest {
  /** A `file:` URL, or with `guest` a path among those modules. */
  entry: string;
  guest?: Record<string, Module>;
  lone?: LoneFile;
  /** Whether to give it a program's globals, and make it exit at its end. */
  program: boolean;
  cacheFolder: string;
}

export interface Linked {
  image: WorkerImage;
  /** The host files that went into it. */
  stamps: Stamp[];
}

const GUEST = "guest";
const CHECKOUT = fileURLToPath(new URL("../../", import.meta.url));
const RUNTIME = join(CHECKOUT, "libsos/program/runtime.ts");
const SERVER_CONSOLE = join(CHECKOUT, "libsos/program/server_console.ts");
const ZOD = dirname(fileURLToPath(import.meta.resolve("zod")));

/** The display names of the libraries' files, and of all that are not the user's. */
const LIBRARIES = /^(libsos|zod)\//;
const OURS = /^(libsos|zod|host|servers|apps\/sosh)\//;

function resolveLibrary(specifier: string): { path: string; sideEffects?: boolean } {
  if (/^libsos($|\/)/.test(specifier)) {
    return { path: join(CHECKOUT, specifier === "libsos" ? "libsos/mod.ts" : specifier) };
  }
  const path = fileURLToPath(import.meta.resolve(specifier));
  return { path, sideEffects: !path.startsWith(ZOD) };
}

/** Our own files and zod's are named without the host's folders. */
function displayName(path: string): string {
  if (path.startsWith(ZOD)) path = `zod${path.slice(ZOD.length)}`;
  else if (path.startsWith(CHECKOUT)) path = path.slice(CHECKOUT.length);
  return path.replaceAll(sep, "/");
}

/** Keeps esbuild from taking a file's name for a path, and making it relative. */
const SOURCE_PREFIX = "sos://source/";

function withSourceMap(name: string, module: Module, main: boolean): OnLoadResult {
  const meta = JSON.stringify({
    url: `file://${name}`,
    filename: name,
    dirname: dirname(name),
    main,
  });
  const sources = [SOURCE_PREFIX + encodeURIComponent(name)];
  const map = { version: 3, sources, sourcesContent: [""], names: [], mappings: module.mappings };
  return {
    contents: `${module.code}\nfunction ${META_NAME}() { return ${meta}; }\nexport {};\n` +
      `//# sourceMappingURL=data:application/json;base64,${btoa(JSON.stringify(map))}`,
    loader: "js",
  };
}

/** For a guest's files only: it keeps the bundler from dropping unused functions. */
function keepingFunctionNames(module: Module): Module {
  const line = module.functions.map((name) => keepName(name, name)).join("");
  return { ...module, code: `${line}\n${module.code}`, mappings: `;${module.mappings}` };
}

/**
 * Mappings are half of an image, which every start reads and copies. In our own files and zod's,
 * a stack trace gives the right line and the column of its start. Those that are `hidden` are put
 * down to a source beyond the last, and so appear in no stack trace.
 */
function thinned(mappings: string, sources: string[], hidden?: RegExp): string {
  const exact = sources.map((source) => source !== "" && !OURS.test(source));
  const hide = sources.map((source) => hidden?.test(source));
  const nowhere = { source: sources.length, sourceLine: 0, sourceColumn: 0 };
  return encodeMappings(
    decodeMappings(mappings).map((line) =>
      line.map((segment) => hide[segment.source] ? { ...segment, ...nowhere } : segment)
        .filter(({ source, sourceLine }, index, segments) => {
          const previous = segments[index - 1];
          return exact[source] || previous?.source !== source || previous.sourceLine !== sourceLine;
        })
    ),
  );
}

export async function link(request: LinkRequest): Promise<Linked> {
  const { guest, lone, program, cacheFolder } = request;
  const shown = (name: string): string => name === lone?.path ? lone.hostPath : name;
  const entry = guest ? request.entry : fileURLToPath(request.entry);
  const cache = new Cache(cacheFolder);
  const stamps = TOOL_FILES.map((file) => stamp(fileURLToPath(file)));
  const loaded = new Map<string, { name: string; module: Module }>();
  let failure: unknown;

  const plugin: Plugin = {
    name: "sos",
    setup(bundler) {
      bundler.onResolve(
        { filter: /.*/, namespace: GUEST },
        ({ path: specifier, importer }) => {
          if (isLibrary(specifier)) return resolveLibrary(specifier);
          const path = resolveGuestPath(importer, specifier);
          if (path !== undefined && Object.hasOwn(guest!, path)) return { path, namespace: GUEST };
          const text = whyNoImport(specifier, path, importer === lone?.path ? lone : undefined);
          return { errors: [{ text }] };
        },
      );
      bundler.onResolve({ filter: /^sos:entry$/ }, () => ({
        path: entry,
        namespace: guest ? GUEST : "file",
      }));
      bundler.onResolve({ filter: /^sos:console$/ }, () => ({
        path: SERVER_CONSOLE,
        sideEffects: false,
      }));
      bundler.onResolve({ filter: /^(node|npm|jsr|https?):/ }, ({ path }) => ({
        errors: [{ text: whyNoImport(path) }],
      }));
      // A bare name means what it means to SOS itself, or else a package near the importer.
      bundler.onResolve({ filter: /^[\w@][^:]*$/ }, ({ path }) => {
        try {
          return resolveLibrary(path);
        } catch {
          return undefined;
        }
      });
      bundler.onLoad({ filter: /.*/, namespace: GUEST }, ({ path }) => {
        const module = keepingFunctionNames(guest![path]!);
        loaded.set(`${GUEST}:${path}`, { name: path, module });
        return withSourceMap(path, module, path === entry);
      });
      bundler.onLoad({ filter: /.*/, namespace: "file" }, async ({ path }) => {
        const name = displayName(path);
        try {
          if (guest && !path.startsWith(ZOD) && !path.startsWith(`${CHECKOUT}libsos`)) {
            throw new BuildError(`${entry}: imports a file of the host`);
          }
          if (!path.startsWith(ZOD)) stamps.push(stamp(path));
          const text = decodeSource(Deno.readFileSync(path));
          const module = await cachedModule(cache, { name, text }, compile);
          loaded.set(path, { name, module });
          return withSourceMap(name, module, !guest && path === entry);
        } catch (error) {
          failure ??= error instanceof Deno.errors.NotFound
            ? new BuildError(`${name}: no such file`)
            : error;
          throw error;
        }
      });
    },
  };

  function place({ location: at }: Message): string {
    const file = at && (loaded.get(at.file) ?? loaded.get(CHECKOUT + at.file));
    if (!file) return at?.file ?? shown(entry);
    return locate(shown(file.name), file.module.mappings, at.line - 1, at.column);
  }

  const contents = program
    ? `import { finish } from ${JSON.stringify(RUNTIME)}; import "sos:entry"; finish();`
    : `import "sos:entry";`;
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: CHECKOUT },
    absWorkingDir: CHECKOUT,
    absPaths: ["log"],
    plugins: [plugin],
    inject: program ? [] : ["sos:console"],
    bundle: true,
    format: "esm",
    platform: "neutral",
    mainFields: ["module", "main"],
    supported: { "dynamic-import": false },
    // Given a pattern, esbuild's `require` would search the host's folders without asking the plugin.
    define: guest ? { require: "globalThis.require" } : {},
    minifyWhitespace: true,
    legalComments: "none",
    sourcemap: "external",
    sourcesContent: false,
    outfile: "image.js",
    write: false,
    logLevel: "silent",
  }).catch((error) => explain(failure ?? error, place, CHECKOUT));

  const output = (ending: string) => outputFiles!.find(({ path }) => path.endsWith(ending))!.text;
  const map = JSON.parse(output(".map")) as { sources: string[]; mappings: string };
  const sources = map.sources.map((source) =>
    source.startsWith(SOURCE_PREFIX) ? decodeURIComponent(source.slice(SOURCE_PREFIX.length)) : ""
  );
  const name = basename(entry) === "main.ts" && !guest ? basename(dirname(entry)) : basename(entry);
  cache.prune();
  // The stack of a user's program or server has the user's own frames alone.
  const hidden = OURS.test(displayName(entry)) ? undefined : LIBRARIES;
  const mappings = thinned(map.mappings, sources, hidden);
  const code = output(".js");
  return { image: { name, code, sources: sources.map(shown), mappings, trusted: !guest }, stamps };
}
