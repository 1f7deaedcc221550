// SOS's library: libsos, and the npm packages that SOS depends on. Any worker may load its files.
//
// A worker knows a file by a name that does not show where SOS is installed, such as
// `libsos/mod.ts` or `npm/zod@4.6.7/index.js`. The worker chooses what to ask for, so an import may
// lead only within the importer's own package, or to one that this package declares.

import { createRequire } from "node:module";
import { MODULES } from "../../libsos/compat/catalog.ts";
import type { Dialect, RequestKind } from "../../libsos/loader/contract.ts";
import type { Found, PackageJson } from "../../libsos/loader/manifests.ts";
import { ancestors, folderOf, isInside, isPath, resolvePath } from "../../libsos/loader/paths.ts";
import { type Resolution, Resolver } from "../../libsos/loader/resolver.ts";
import { codedError, packageNameOf } from "../../libsos/loader/specifiers.ts";
import { CHECKOUT, HostFiles } from "./host_files.ts";
import { ownPackageFile } from "./own_packages.ts";

const LIBSOS = `${CHECKOUT}/libsos`;
const SOURCE_FILE = /\.([cm]?js|ts|json)$/;

class LibraryResolver extends Resolver {
  /** A package's build for Node would bring in much of Node. */
  protected override readonly conditions = [];
  /** The specifier that is being resolved. */
  #wanted = "";

  override resolve(specifier: string, importer: string, kind: RequestKind): Resolution {
    // `require("buffer/")` asks for npm's stand-in for a built-in, and SOS has its own.
    const name = specifier.replace(/\/$/, "");
    return super.resolve(
      this.#wanted = Object.hasOwn(MODULES, name) ? name : specifier,
      importer,
      kind,
    );
  }

  /** The npm package that a file belongs to. Some packages keep nameless manifests in subfolders. */
  ownerOf(path: string): Found<PackageJson> {
    for (const folder of ancestors(folderOf(path))) {
      const contents = this.manifests.packageAt(folder);
      if (contents?.name && contents.version) return { folder, contents };
    }
    throw new Error(`${path} is in no package`);
  }

  protected override mapped(): undefined {}

  protected override mainOf(manifest: PackageJson, kind: RequestKind): string | undefined {
    return kind === "import" ? manifest.module ?? manifest.main : manifest.main;
  }

  protected override findPackage(name: string, folder: string): Found<PackageJson> | undefined {
    const owner = this.ownerOf(`${folder}/`);
    const { dependencies, peerDependencies } = owner.contents;
    if (owner.folder !== CHECKOUT && owner.contents.name === name) return owner;
    if (!Object.hasOwn({ ...dependencies, ...peerDependencies }, name)) return undefined;
    // Deno may keep packages in a cache of its own, with no node_modules, so it is asked first.
    const ask = owner.folder === CHECKOUT ? ownPackageFile : createRequire(`${folder}/`).resolve;
    for (const specifier of [this.#wanted, name, `${name}/package.json`]) {
      try {
        const path = ask(specifier);
        if (path.startsWith("/")) return this.ownerOf(path);
      } catch { /* The package may export another of these. */ }
    }
    return super.findPackage(name, folder);
  }
}

class Library {
  readonly #files = new HostFiles();
  readonly #resolver = new LibraryResolver(this.#files);
  /** The packages' files that have been given a name. */
  readonly #paths = new Map<string, string>();

  /** The name that an import in the file `importer` leads to. "" stands for libsos. */
  find(specifier: string, importer: string, kind: RequestKind): string {
    const from = this.pathOf(importer || "libsos/mod.ts");
    const root = isInside(LIBSOS, from) ? LIBSOS : this.#resolver.ownerOf(from).folder;
    const staysInside = isPath(specifier)
      ? isInside(root, `${resolvePath(folderOf(from), specifier)}/`)
      : !/^file:|(^|\/)\.\.(\/|$)/.test(specifier);
    if (!staysInside) throw codedError("ERR_MODULE_NOT_FOUND", "it is not part of SOS's library");
    const found = this.resolve(specifier, from, kind);
    return found.startsWith("node:") ? found : this.nameOf(found);
  }

  /** The path that an import in one of SOS's own files leads to, or the `node:` name. */
  resolve(specifier: string, importer: string, kind: RequestKind): string {
    const found = this.#resolver.resolve(specifier, importer, kind);
    if ("path" in found) return found.path;
    if (found.library.startsWith("node:")) return found.library;
    if (packageNameOf(found.library) !== "libsos") throw new Error(`${specifier} is not installed`);
    return this.pathOf(found.library === "libsos" ? "libsos/mod.ts" : found.library);
  }

  nameOf(path: string): string {
    const { folder, contents: { name, version } } = this.#resolver.ownerOf(path);
    if (folder === CHECKOUT) return path.slice(CHECKOUT.length + 1);
    const full = `npm/${name}@${version}${path.slice(folder.length)}`;
    this.#paths.set(full, path);
    return full;
  }

  pathOf(name: string): string {
    const path = this.#paths.get(name) ?? resolvePath(CHECKOUT, name);
    const isOurs = this.#paths.has(name) || isInside(LIBSOS, path);
    if (isOurs && SOURCE_FILE.test(path) && this.#files.kind(path) === "file") return path;
    throw codedError("ERR_MODULE_NOT_FOUND", `SOS's library has no file ${name}`);
  }

  read(name: string): { text: string; dialect: Dialect } {
    const goal = name.endsWith(".json") ? "json" : "library";
    const text = this.#files.readText(this.pathOf(name));
    return { text, dialect: { goal, typescript: name.endsWith(".ts") } };
  }
}

export const library: Library = new Library();
