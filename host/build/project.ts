// Translates the main module of a description's server or program, and all that it is seen to
// import. So a fault in them stops the system before it boots, and a server that is restarted runs
// the same code as before. This runs in the toolchain's thread.

import { AS_TEXT, type Outline, type RequestKind } from "../../libsos/loader/contract.ts";
import { findMissingExport } from "../../libsos/loader/missing_export.ts";
import { cannotImport, splitQuery } from "../../libsos/loader/specifiers.ts";
import { MAX_SOURCE_FILES } from "../../libsos/protocol/builder.ts";
import { type Project, requestKey, type Translate, type Translation } from "../worker/image.ts";
import { BuildError } from "./errors.ts";
import { HostFiles } from "./host_files.ts";
import { library } from "./library.ts";
import { lower } from "./lower.ts";
import { ProjectFiles, projectRootOf } from "./project_files.ts";
import { type Stamp, stamp } from "./stamps.ts";
import type { Translations } from "./translations.ts";

/** Notes every path that was looked at, since a new file can change where an import leads. */
class StampedFiles extends HostFiles {
  readonly stamps = new Map<string, Stamp>();

  override kind(path: string): "file" | "directory" | undefined {
    if (!this.stamps.has(path)) this.stamps.set(path, stamp(path));
    return super.kind(path);
  }
}

export class ProjectBuilder {
  readonly #host = new StampedFiles();
  readonly #files = new ProjectFiles(this.#host);
  readonly #modules: Project["modules"] = {};
  readonly #found: Project["found"] = {};
  readonly #outlines = new Map<string, Outline>();

  constructor(private readonly translate: Translate, private readonly cache: Translations) {}

  async build(entry: string): Promise<{ value: Project; stamps: Stamp[] }> {
    const needed = new Set([entry]);
    for (const path of needed) await this.#add(path, needed, true);
    // What only a call of `import()` or `require()` names may never be loaded.
    const all = new Set(needed);
    for (const path of all) await this.#add(path, all, false).catch(() => {});
    for (const path of needed) await this.#checkImports(path);
    const root = projectRootOf(entry, this.#host);
    const value = { root, modules: this.#modules, found: this.#found };
    return { value, stamps: [...this.#host.stamps.values()] };
  }

  async #add(path: string, reached: Set<string>, isNeeded: boolean): Promise<void> {
    if (reached.size > MAX_SOURCE_FILES) {
      throw new BuildError(`${path}: a program may load ${MAX_SOURCE_FILES} files at most`);
    }
    const follow = (written: string, kind: RequestKind, type?: string): void => {
      const [specifier] = splitQuery(written, kind);
      const name = this.#files.find(specifier, path, kind);
      // Another process would not know the name of a package's file until it had found that itself.
      if (!name.startsWith("npm/")) this.#found[requestKey(specifier, path, kind)] = name;
      if (name.startsWith("/")) reached.add(type === "text" ? name + AS_TEXT : name);
    };
    const { imports, calls } = await this.#outlineOf(path);
    for (const { specifier, at, type } of imports) {
      try {
        follow(specifier, "import", type);
      } catch (error) {
        throw asBuildError(cannotImport(`${path}:${at.join(":")}`, specifier, error));
      }
    }
    for (const [specifier, kind] of isNeeded ? [] : calls) {
      try {
        follow(specifier, kind);
      } catch { /* The call will fail, and may expect to. */ }
    }
  }

  /** For a file of libsos, this is its outline as the ES module that it is written as. */
  async #outlineOf(name: string): Promise<Outline> {
    let outline = this.#outlines.get(name);
    if (outline) return outline;
    try {
      const isUsers = name.startsWith("/");
      const { text, dialect } = isUsers ? this.#files.read(name) : library.read(name);
      if (!isUsers) dialect.goal = "module";
      const translation = await this.#translated(name, text, JSON.stringify(dialect));
      if (isUsers) this.#modules[name] = translation;
      this.#outlines.set(name, outline = JSON.parse(translation.outline) as Outline);
      return outline;
    } catch (error) {
      throw asBuildError(error);
    }
  }

  async #translated(name: string, text: string, dialect: string): Promise<Translation> {
    const key = await this.cache.keyOf(text, dialect);
    const cached = await this.cache.get(key);
    if (cached) return cached;
    let outcome = this.translate(text, dialect);
    if (outcome.kind === "needs lowering") {
      const { code, mappings } = await lower(text, JSON.parse(dialect)).catch((error) => {
        throw new BuildError(name + error.message);
      });
      outcome = this.translate(text, dialect, code, mappings);
    }
    if (outcome.kind !== "translation") {
      throw new BuildError(name + (outcome.kind === "fault" ? outcome.message : ""));
    }
    await this.cache.put(key, outcome);
    return outcome;
  }

  async #checkImports(path: string): Promise<void> {
    for (const declaration of this.#outlines.get(path)!.imports) {
      if (declaration.type !== undefined) continue;
      const target = this.#found[requestKey(declaration.specifier, path, "import")];
      const exports = declaration.names.length > 0 && await this.#exportsOf(target, new Set());
      const error = exports && findMissingExport(path, declaration, target!, exports);
      if (error) throw asBuildError(error);
    }
  }

  /** Undefined for a module whose exports are not known until a worker has loaded it. */
  async #exportsOf(name: string | undefined, seen: Set<string>): Promise<string[] | undefined> {
    if (name === undefined || !/^(\/|libsos\/)/.test(name)) return undefined;
    if (seen.has(name)) return [];
    seen.add(name);
    const { format, exports, reexports } = await this.#outlineOf(name);
    if (format !== "module") return undefined;
    const all = [...exports];
    for (const specifier of reexports) {
      const target = name.startsWith("/")
        ? this.#found[requestKey(specifier, name, "import")]
        : library.find(specifier, name, "import");
      const more = await this.#exportsOf(target, seen);
      if (more === undefined) return undefined;
      all.push(...more);
    }
    return all;
  }
}

function asBuildError(error: unknown): BuildError {
  return error instanceof BuildError ? error : new BuildError((error as Error).message);
}
