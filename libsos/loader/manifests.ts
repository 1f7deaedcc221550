// Reads the files that say how a project's modules are found: package.json and deno.json.

import type { JsxOptions } from "./contract.ts";
import { ancestors, resolvePath } from "./paths.ts";

/** The files that modules are looked for in: the machine's, or the host's. */
export interface Files {
  /** What is at `path` once links are followed. Anything else counts as nothing. */
  kind(path: string): "file" | "directory" | undefined;
  /** The path of something that exists, with every link followed. */
  realPath(path: string): string;
  readText(path: string): string;
}

export interface PackageJson {
  name?: string;
  version?: string;
  type?: string;
  main?: string;
  module?: string;
  browser?: string | Record<string, string | false>;
  exports?: unknown;
  imports?: unknown;
  dependencies?: Record<string, string>;
  peerDependencies?: Record<string, string>;
}

export type ImportMap = Record<string, string>;

export interface CompilerOptions extends JsxOptions {
  experimentalDecorators?: boolean;
}

export interface DenoJson {
  imports?: ImportMap;
  scopes?: Record<string, ImportMap>;
  importMap?: string;
  compilerOptions?: CompilerOptions;
}

export interface Found<Contents> {
  folder: string;
  contents: Contents;
}

/** A string, which is kept, or else a comment or a comma before a closing bracket. */
const COMMENTS = /("(?:\\.|[^"\\])*")|\/\/.*|\/\*[^]*?\*\//g;
const LAST_COMMAS = /("(?:\\.|[^"\\])*")|,(?=\s*[\]}])/g;

function parseWithComments(text: string): unknown {
  return JSON.parse(text.replace(COMMENTS, "$1").replace(LAST_COMMAS, "$1").trim() || "{}");
}

/** Each file is looked for and read once. */
export class Manifests {
  readonly #read = new Map<string, object | undefined>();

  constructor(private readonly files: Files) {}

  packageAt(folder: string): PackageJson | undefined {
    return this.#json(resolvePath(folder, "package.json"), JSON.parse);
  }

  /** The package that the files of `folder` belong to. */
  packageAround(folder: string): Found<PackageJson> | undefined {
    for (const ancestor of ancestors(folder)) {
      if (ancestor.endsWith("/node_modules")) break;
      const contents = this.packageAt(ancestor);
      if (contents) return { folder: ancestor, contents };
    }
    return undefined;
  }

  /** The deno.json files around `folder`, the nearest first. An installed package has none. */
  denoJsonsAround(folder: string): Found<DenoJson>[] {
    return isInstalled(folder) ? [] : this.#allAround(folder, ["deno.json", "deno.jsonc"]);
  }

  /** The import map that a deno.json holds or names, and the folder that its paths start from. */
  importMapOf(config: Found<DenoJson>): Found<DenoJson> {
    const { importMap } = config.contents;
    if (typeof importMap !== "string") return config;
    const path = resolvePath(config.folder, importMap);
    return { folder: resolvePath(path, ".."), contents: this.#json(path, parseWithComments) ?? {} };
  }

  /** Those of the nearest deno.json or tsconfig.json that has any. */
  compilerOptions(folder: string): CompilerOptions {
    return this.#allAround(folder, ["deno.json", "deno.jsonc", "tsconfig.json"])
      .map(({ contents }) => contents.compilerOptions).find(Boolean) ?? {};
  }

  #allAround(start: string, names: string[]): Found<DenoJson>[] {
    return ancestors(start).flatMap((folder) =>
      names.flatMap((name) => {
        const contents = this.#json(resolvePath(folder, name), parseWithComments);
        return contents ? [{ folder, contents }] : [];
      })
    );
  }

  #json(path: string, parse: (text: string) => unknown): object | undefined {
    if (this.#read.has(path)) return this.#read.get(path);
    let contents: object | undefined;
    if (this.files.kind(path) === "file") {
      const text = this.files.readText(path);
      try {
        contents = Object(parse(text));
      } catch (error) {
        throw new SyntaxError(`${path} is not valid JSON: ${(error as Error).message}`);
      }
    }
    this.#read.set(path, contents);
    return contents;
  }
}

/** Whether a path lies in a package that npm installed. */
export function isInstalled(path: string): boolean {
  return path.includes("/node_modules/");
}
