// What the host says to each of a worker's questions. A program can choose the arguments of `find`,
// `module`, `cached` and `lower`, so those must be safe with any.

import type { Outline, RequestKind } from "../../libsos/loader/contract.ts";
import { type Project, requestKey, scriptOf, type Translation } from "../worker/image.ts";
import type { Questions } from "../worker/questions.ts";
import { library } from "./library.ts";
import { translator, translatorBytecode } from "./mod.ts";
import { ConfinedFiles, ProjectFiles } from "./project_files.ts";
import { Toolchain } from "./toolchain.ts";
import { Translations } from "./translations.ts";

type Answer<Name extends keyof Questions> = ReturnType<Questions[Name]>;

const projectFiles = new WeakMap<Project, ProjectFiles>();
/** The library's files do not change while SOS runs, and every program wants the same few. */
const libraryModules = new Map<string, Answer<"module">>();

const translations = async (): Promise<Translations> =>
  new Translations((await translator()).version);

export class Answers {
  constructor(private readonly project: Project | undefined) {}

  find(specifier: string, importer: string, kind: RequestKind): Answer<"find"> {
    return { kind: "found", name: this.#filesOf(importer).find(specifier, importer, kind) };
  }

  async module(name: string): Promise<Answer<"module">> {
    const known = libraryModules.get(name);
    if (known) return known;
    const files = this.#filesOf(name);
    const { text, dialect } = files.read(name);
    const cached = await this.cached(text, JSON.stringify(dialect));
    if (cached.kind === "missing") {
      return { kind: "source", text, dialect: JSON.stringify(dialect), key: cached.key };
    }
    const module = { ...cached, found: JSON.stringify(this.#findAll(name, cached)) };
    if (files === library && library.nameOf(library.pathOf(name)) === name) {
      libraryModules.set(name, module);
    }
    return module;
  }

  async cached(text: string, dialect: string): Promise<Answer<"cached">> {
    const cache = await translations();
    const key = await cache.keyOf(text, dialect);
    return await cache.get(key) ?? { kind: "missing", key };
  }

  async keep(key: string, translation: Translation): Promise<Answer<"keep">> {
    await (await translations()).put(key, translation);
    return { kind: "kept" };
  }

  async lower(text: string, dialect: string): Promise<Answer<"lower">> {
    const lowered = await Toolchain.use((tools) => tools.run("lower", text, JSON.parse(dialect)));
    return { kind: "lowered", ...lowered };
  }

  async translator(): Promise<Answer<"translator">> {
    return new TextEncoder().encode(scriptOf(await translator()));
  }

  bytecode(): Promise<Answer<"bytecode">> {
    return translatorBytecode();
  }

  #filesOf(name: string): Pick<ProjectFiles, "find" | "read"> {
    const { project } = this;
    if (project === undefined || !name.startsWith("/")) return library;
    return projectFiles.getOrInsertComputed(
      project,
      () => new ProjectFiles(new ConfinedFiles(project.root)),
    );
  }

  /** Spares the worker a question for each of a file's imports. */
  #findAll(name: string, translation: Translation): Record<string, string> {
    const { format, imports, calls }: Outline = JSON.parse(translation.outline);
    const found: Record<string, string> = {};
    for (
      const [specifier, written] of [...imports.map((it) => [it.specifier, "import"]), ...calls]
    ) {
      const kind = format === "converted" ? "import" : written as RequestKind;
      try {
        found[requestKey(specifier!, name, kind)] = this.find(specifier!, name, kind).name;
      } catch { /* The worker will ask, if it needs to know why. */ }
    }
    return found;
  }
}
