// Links modules of the host into one script, which loads several times as fast as they do. This
// runs in the toolchain's thread. linked.ts runs the result.
//
// esbuild splits the modules into chunks, so that what is imported on demand still runs on demand.
// Each chunk becomes a function that takes its imports from `load` and returns its exports.

import { fileURLToPath, pathToFileURL } from "node:url";
import type { AnyNode, ImportDeclaration } from "acorn";
import type { Plugin } from "esbuild";
import { folderOf } from "../../libsos/loader/paths.ts";
import { BuildError } from "./errors.ts";
import { esbuild, explain } from "./esbuild.ts";
import { CHECKOUT, HostFiles } from "./host_files.ts";
import { library } from "./library.ts";
import { ENTRY_CHUNK } from "./linked.ts";
import { type Stamp, stamp, type Stamped } from "./stamps.ts";
import { parse } from "./translator/parse.ts";

/** The files that decide what a script holds, besides its sources. package.json pins versions. */
const TOOL_FILES = ["host/build/link.ts", "package.json"].map((file) => `${CHECKOUT}/${file}`);

/** The packages that every start loads. The others are left to Deno. */
const LINKED_PACKAGES = /^(?:npm:)?(zod\/mini|@jridgewell\/sourcemap-codec)(?:@|$)/;

/** `loaded` collects the files that go in, each with its stamp from before it was read. */
function plugin(loaded: Stamp[]): Plugin {
  return {
    name: "sos",
    setup(bundler) {
      // Only a real module can ask Deno where a package is.
      bundler.onResolve({ filter: /\/own_packages\.ts$/ }, () => ({
        path: new URL("./own_packages.ts", import.meta.url).href,
        external: true,
      }));
      bundler.onResolve({ filter: /^[\w@]/ }, ({ path }) => {
        const name = LINKED_PACKAGES.exec(path)?.[1];
        if (name === undefined) return { external: true, sideEffects: false };
        return { path: library.resolve(name, `${CHECKOUT}/mod.ts`, "import"), sideEffects: false };
      });
      bundler.onLoad({ filter: /\.(ts|json)$/ }, ({ path }) => {
        loaded.push(stamp(path));
        if (path.endsWith(".json")) return undefined;
        const meta = { url: pathToFileURL(path).href, filename: path, dirname: folderOf(path) };
        const text = new HostFiles().readText(path);
        if (/import\.meta\.resolve\(/.test(text)) throw new Error("it resolves by import.meta");
        return { contents: withMeta(text, meta), loader: "ts" };
      });
    },
  };
}

/** `text` with the value `meta` in the place of each `import.meta` that a field is read from. */
export function withMeta(text: string, meta: object): string {
  const use = /(?:(?<![\w"'`] ?)|(?<=\breturn ))import\.meta(?=\.\w)/g;
  return text.replace(use, () => `(${JSON.stringify(meta)})`);
}

/** esbuild calls a class `_Name` if its body refers to it. This gives it back its name. */
export function namingOf(node: AnyNode): { at: number; code: string } | undefined {
  if (node.type !== "ClassExpression" || !node.id?.name.startsWith("_")) return undefined;
  const name = JSON.stringify(node.id.name.slice(1));
  const code = `static{Object.defineProperty(this,"name",{value:${name}})}`;
  return { at: node.body.start + 1, code };
}

function namesIn(target: AnyNode | null): string[] {
  switch (target?.type) {
    case "Identifier":
      return [target.name];
    case "ArrayPattern":
      return target.elements.flatMap(namesIn);
    case "ObjectPattern":
      return target.properties.flatMap(namesIn);
    case "Property":
      return namesIn(target.value);
    case "AssignmentPattern":
      return namesIn(target.left);
    case "RestElement":
      return namesIn(target.argument);
    default:
      return [];
  }
}

function importAsConstants(code: string, { source, specifiers }: ImportDeclaration): string {
  const module = `await __load(${source.raw})`;
  const members = specifiers.flatMap((it) => {
    if (it.type === "ImportNamespaceSpecifier") return [];
    const name = it.type === "ImportSpecifier" && code.slice(it.imported.start, it.imported.end);
    return `${name || "default"}:${it.local.name}`;
  });
  const whole = specifiers.find(({ type }) => type === "ImportNamespaceSpecifier");
  return `const{${members}}=${module};${whole ? `const ${whole.local.name}=${module};` : ""}`;
}

/** One chunk as a function. esbuild has given each variable of its top level a name of its own. */
function chunkAsFunction(code: string): string {
  const edits: [start: number, end: number, text: string][] = [];
  const assigned = new Set<string>();
  const exported = new Map<string, string>();
  const assign = (target: AnyNode): void => namesIn(target).forEach((name) => assigned.add(name));
  parse(code, "module", (node) => {
    const naming = namingOf(node);
    if (naming) edits.push([naming.at, naming.at, naming.code]);
    switch (node.type) {
      case "AssignmentExpression":
      case "ForInStatement":
      case "ForOfStatement":
        return assign(node.left);
      case "UpdateExpression":
        return assign(node.argument);
      case "MetaProperty":
        if (node.meta.name !== "import") return;
        throw new BuildError("a module uses import.meta in a way that cannot be linked");
      case "ImportExpression":
        return void edits.push([node.start, node.start + "import".length, "__load"]);
      case "ImportDeclaration":
        return void edits.push([node.start, node.end, importAsConstants(code, node)]);
      case "ExportNamedDeclaration":
        for (const { local, exported: as } of node.specifiers) {
          exported.set(code.slice(as.start, as.end), code.slice(local.start, local.end));
        }
        return void edits.push([node.start, node.end, ""]);
      case "Program":
        // esbuild has made each `const` a `var`, which V8's optimiser would have to read each time.
        for (const statement of node.body) {
          if (statement.type !== "VariableDeclaration" || statement.kind !== "var") continue;
          const isConstant = statement.declarations.every(({ id, init }) =>
            init && !namesIn(id).some((name) => assigned.has(name))
          );
          if (isConstant) edits.push([statement.start, statement.start + "var".length, "const"]);
        }
    }
  });
  for (const name of exported.values()) {
    if (assigned.has(name)) {
      throw new BuildError(`the export ${name} changes, so it cannot be linked`);
    }
  }
  const pieces: string[] = [];
  let copied = 0;
  for (const [start, end, text] of edits.sort(([a], [b]) => a - b)) {
    pieces.push(code.slice(copied, start), text);
    copied = end;
  }
  const exports = [...exported].map(([name, local]) => `${name}:${local}`);
  return `async(__load)=>{"use strict";${pieces.join("")}${code.slice(copied)};return{${exports}}}`;
}

/** The script's value is an object that holds each chunk under the specifier that imports it. */
export async function link(url: string): Promise<Stamped<string>> {
  const stamps = TOOL_FILES.map(stamp);
  const { build } = await esbuild();
  const { outputFiles } = await build({
    entryPoints: [{ in: fileURLToPath(url), out: ENTRY_CHUNK.slice("./".length, -".js".length) }],
    absWorkingDir: CHECKOUT,
    plugins: [plugin(stamps)],
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "neutral",
    tsconfigRaw: {},
    minifyWhitespace: true,
    legalComments: "none",
    outdir: "/",
    write: false,
    logLevel: "silent",
  }).catch(explain);
  const chunks = outputFiles.map(({ path, text }) => `".${path}":${chunkAsFunction(text)}`);
  return { value: `({__proto__:null,${chunks.join(",\n")}})`, stamps };
}
