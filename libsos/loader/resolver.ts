// Finds the file that a specifier means, by the rules of Node and Deno together.
//
// It runs inside a worker for the machine's files, and on the host for a description's project.

import { exports as resolveExports, imports as resolveImports } from "resolve.exports";
import { MODULES } from "../compat/catalog.ts";
import type { Dialect, RequestKind } from "./contract.ts";
import {
  type Files,
  type Found,
  type ImportMap,
  isInstalled,
  Manifests,
  type PackageJson,
} from "./manifests.ts";
import { ancestors, endingOf, folderOf, isInside, isPath, resolvePath } from "./paths.ts";
import { codedError, isNodeBuiltIn, LIBSOS, missingPackage, packageNameOf } from "./specifiers.ts";

/** A file's real path, or a specifier for SOS's own library to answer. */
export type Resolution = { path: string } | { library: string };

const TYPESCRIPT_ENDINGS = ["ts", "tsx", "mts", "cts"];
const JAVASCRIPT_ENDINGS = ["js", "json", "mjs", "cjs", "jsx"];

/** TypeScript's own convention is to import `a.ts` as `a.js`. */
const TYPESCRIPT_TWINS: Record<string, string[]> = {
  js: ["ts", "tsx"],
  jsx: ["tsx"],
  mjs: ["mts"],
  cjs: ["cts"],
};

export class Resolver {
  readonly manifests: Manifests;
  /** Which entries of a package's `exports` apply, besides `import` or `require` and `default`. */
  protected readonly conditions: string[] = ["deno", "node"];

  constructor(protected readonly files: Files) {
    this.manifests = new Manifests(files);
  }

  /** `importer` is a real path. An error's message is the cause alone, and has Node's `code`. */
  resolve(specifier: string, importer: string, kind: RequestKind): Resolution {
    if (LIBSOS.test(specifier)) return { library: specifier };
    const folder = folderOf(importer);
    if (!isPath(specifier) && !specifier.startsWith("node:")) {
      specifier = this.mapped(specifier, importer) ?? specifier;
    }
    if (specifier.startsWith("file:")) specifier = decodeURIComponent(new URL(specifier).pathname);
    if (isPath(specifier)) return { path: this.#existing(resolvePath(folder, specifier), kind) };
    if (specifier.startsWith("#")) return this.#packageImport(specifier, importer, kind);
    if (specifier.startsWith("node:") || Object.hasOwn(MODULES, specifier)) {
      return { library: builtIn(specifier.replace(/^node:/, "")) };
    }
    // The version is whichever was installed.
    const bare = specifier.replace(/^npm:\/?(@?[^@]+)(@[^/]*)?/, "$1");
    const name = packageNameOf(bare);
    const found = name && this.findPackage(name, folder);
    if (found) return { path: this.#inPackage(found, `.${bare.slice(name.length)}`, kind) };
    if (name === "zod") return { library: bare };
    if (isNodeBuiltIn(specifier)) return { library: builtIn(specifier) };
    throw missingPackage(specifier, name, kind);
  }

  dialectOf(path: string, text: string): Dialect {
    const ending = endingOf(path);
    if (ending === "json") return { goal: "json" };
    if (ending === "node") throw new TypeError(`${path} is a native addon, which SOS cannot run`);
    const typescript = TYPESCRIPT_ENDINGS.includes(ending);
    const dialect: Dialect = { goal: this.#goalOf(path, ending), typescript };
    const hasJsx = ending === "tsx" || ending === "jsx";
    // Most files need no options, and are spared the search for them.
    if (!hasJsx && !(typescript && /(^|[\s(])@\w/.test(text))) return dialect;
    const { jsx, jsxFactory, jsxFragmentFactory, jsxImportSource, experimentalDecorators } = this
      .manifests.compilerOptions(folderOf(path));
    if (hasJsx) dialect.jsx = { jsx, jsxFactory, jsxFragmentFactory, jsxImportSource };
    return { ...dialect, experimentalDecorators };
  }

  /** The package called `name`, as the files of `folder` see it. */
  protected findPackage(name: string, folder: string): Found<PackageJson> | undefined {
    const own = this.manifests.packageAround(folder);
    if (own?.contents.name === name && own.contents.exports) return own;
    for (const ancestor of ancestors(folder)) {
      if (ancestor.endsWith("/node_modules")) continue;
      const root = resolvePath(ancestor, `node_modules/${name}`);
      const contents = this.manifests.packageAt(root);
      if (contents || this.files.kind(root)) return { folder: root, contents: contents ?? {} };
    }
    return undefined;
  }

  /** The main file of a package that has no `exports`. */
  protected mainOf(manifest: PackageJson, _kind: RequestKind): string | undefined {
    return manifest.main ?? manifest.module;
  }

  /** What the import maps of deno.json make of a name. */
  protected mapped(specifier: string, importer: string): string | undefined {
    for (const config of this.manifests.denoJsonsAround(folderOf(importer))) {
      const { folder, contents: { imports, scopes } } = this.manifests.importMapOf(config);
      const maps = Object.keys(scopes ?? {})
        .filter((scope) => isInside(resolvePath(folder, scope), `${importer}/`))
        .sort((a, b) => b.length - a.length).map((scope) => scopes![scope]);
      for (const map of [...maps, imports]) {
        const target = map && lookUp(map, specifier);
        if (target) return isPath(target) ? resolvePath(folder, target) : target;
      }
    }
    return undefined;
  }

  #goalOf(path: string, ending: string): Dialect["goal"] {
    if (ending === "cjs" || ending === "cts") return "commonjs";
    if (ending === "mjs" || TYPESCRIPT_ENDINGS.includes(ending)) return "module";
    const type = this.manifests.packageAround(folderOf(path))?.contents.type;
    if (type === "module") return "module";
    return type === "commonjs" || isInstalled(path) ? "commonjs-first" : "module-first";
  }

  #packageImport(specifier: string, importer: string, kind: RequestKind): Resolution {
    const own = this.manifests.packageAround(folderOf(importer));
    const target = own && this.#target(resolveImports, own.contents, specifier, kind);
    if (!target || target.startsWith("#")) {
      const cause = `the "imports" of the nearest package.json do not have it`;
      throw codedError("ERR_PACKAGE_IMPORT_NOT_DEFINED", cause);
    }
    return this.resolve(target, `${own.folder}/package.json`, kind);
  }

  #inPackage({ folder, contents }: Found<PackageJson>, subpath: string, kind: RequestKind): string {
    if (!contents.exports) return this.#existing(resolvePath(folder, subpath), kind);
    const target = this.#target(resolveExports, contents, subpath, kind);
    if (!target) {
      const cause = `${folder}/package.json does not export "${subpath}" to ${kind}`;
      throw codedError("ERR_PACKAGE_PATH_NOT_EXPORTED", cause);
    }
    return this.#existing(resolvePath(folder, target), kind);
  }

  #target(
    resolve: typeof resolveImports | typeof resolveExports,
    manifest: PackageJson,
    entry: string,
    kind: RequestKind,
  ): string | undefined {
    try {
      const options = { unsafe: true, conditions: [...this.conditions, kind] };
      return (resolve(manifest as { name: string }, entry, options) || [])[0];
    } catch {
      return undefined; // The library throws when no entry fits.
    }
  }

  #existing(path: string, kind: RequestKind): string {
    const found = this.#asFile(path) ?? this.#asFolder(path, kind);
    if (found !== undefined) return this.files.realPath(found);
    const code = kind === "import" ? "ERR_MODULE_NOT_FOUND" : "MODULE_NOT_FOUND";
    throw codedError(code, `there is no file ${path}`);
  }

  #asFile(path: string): string | undefined {
    const endings = isInstalled(path)
      ? [...JAVASCRIPT_ENDINGS, ...TYPESCRIPT_ENDINGS]
      : [...TYPESCRIPT_ENDINGS, ...JAVASCRIPT_ENDINGS];
    const ending = endingOf(path);
    const twins = Object.hasOwn(TYPESCRIPT_TWINS, ending) ? TYPESCRIPT_TWINS[ending]! : [];
    return [
      path,
      ...twins.map((twin) => path.slice(0, -ending.length) + twin),
      ...endings.map((added) => `${path}.${added}`),
    ].find((candidate) => this.files.kind(candidate) === "file");
  }

  #asFolder(folder: string, kind: RequestKind): string | undefined {
    if (this.files.kind(folder) !== "directory") return undefined;
    const main = this.mainOf(this.manifests.packageAt(folder) ?? {}, kind);
    const start = typeof main === "string" ? resolvePath(folder, main) : folder;
    return (start === folder ? undefined : this.#asFile(start) ?? this.#asFile(`${start}/index`)) ??
      this.#asFile(`${folder}/index`);
  }
}

/** An entry that ends in `/` maps all that starts with it, and so does one for an npm package. */
function lookUp(map: ImportMap, specifier: string): string | undefined {
  const [key] = Object.keys(map).filter((key) =>
    typeof map[key] === "string" && (key === specifier ||
      (key.endsWith("/") && specifier.startsWith(key)) ||
      (/^(npm|jsr):/.test(map[key]) && specifier.startsWith(`${key}/`)))
  ).sort((a, b) => b.length - a.length);
  return key === undefined ? undefined : map[key] + specifier.slice(key.length);
}

function builtIn(name: string): string {
  if (Object.hasOwn(MODULES, name)) return `node:${name}`;
  const cause = isNodeBuiltIn(name)
    ? `SOS does not have Node's "${name}"`
    : "Node has no such module";
  throw codedError("ERR_UNKNOWN_BUILTIN_MODULE", cause);
}
