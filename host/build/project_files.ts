// Finds the modules of a server or a program that a system's description names, on the host.

import { AS_TEXT, type Dialect, type RequestKind } from "../../libsos/loader/contract.ts";
import type { Files } from "../../libsos/loader/manifests.ts";
import { ancestors, folderOf, isInside, isPath, resolvePath } from "../../libsos/loader/paths.ts";
import { Resolver } from "../../libsos/loader/resolver.ts";
import { CHECKOUT, HostFiles } from "./host_files.ts";
import { library } from "./library.ts";

const MANIFESTS = ["deno.json", "deno.jsonc", "package.json"];
const SOURCE_FILE = /\.([cm]?[jt]s|[jt]sx|jsonc?)$/i;

/** The nearest folder around `entry` that has a manifest, or else the file's own. */
export function projectRootOf(entry: string, files: Files): string {
  const hasManifest = (folder: string) =>
    MANIFESTS.some((name) => files.kind(resolvePath(folder, name)) === "file");
  return ancestors(folderOf(entry)).find(hasManifest) ?? folderOf(entry);
}

/** All that running code may import: source files in a project, or in a node_modules above it. */
export class ConfinedFiles extends HostFiles {
  readonly #folders: string[];

  constructor(root: string) {
    super();
    const above = ancestors(root).map((folder) => resolvePath(folder, "node_modules"));
    this.#folders = [root, ...above, `${CHECKOUT}/libsos`];
  }

  override kind(path: string): "file" | "directory" | undefined {
    const kind = super.kind(path);
    if (kind === undefined) return undefined;
    const real = this.realPath(path);
    const isAllowed = this.#folders.some((folder) => isInside(folder, `${real}/`));
    return isAllowed && (kind === "directory" || SOURCE_FILE.test(real)) ? kind : undefined;
  }
}

export class ProjectFiles {
  readonly #resolver: Resolver;

  constructor(private readonly files: Files) {
    this.#resolver = new Resolver(files);
  }

  /** An absolute path, or a name in SOS's library. */
  find(specifier: string, importer: string, kind: RequestKind): string {
    let found;
    try {
      found = this.#resolver.resolve(specifier, importer, kind);
    } catch (error) {
      // A package that the project lacks may be one that SOS itself depends on.
      if (isPath(specifier)) throw error;
      try {
        return library.find(specifier, "", kind);
      } catch {
        throw error;
      }
    }
    if ("library" in found) return library.find(found.library, "", kind);
    return isInside(`${CHECKOUT}/libsos`, found.path) ? library.nameOf(found.path) : found.path;
  }

  read(name: string): { text: string; dialect: Dialect } {
    const path = name.replace(AS_TEXT, "");
    if (this.files.kind(path) !== "file") throw new TypeError(`${path}: no such file`);
    const text = this.files.readText(path);
    return {
      text,
      dialect: path === name ? this.#resolver.dialectOf(path, text) : { goal: "json" },
    };
  }
}
