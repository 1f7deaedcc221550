// The kinds of module that a worker can load. Each can be both imported and required.

import {
  AS_TEXT,
  type CommonJsFunction,
  type Compiler,
  type NativeModule,
  type Outline,
  type RequestKind,
} from "./contract.ts";
import { folderOf } from "./paths.ts";
import { findMissingExport } from "./missing_export.ts";
import { codedError } from "./specifiers.ts";

export type Namespace = Record<string, unknown>;

/** Where a module comes from, and so where its own imports are looked for. */
export interface Place {
  origin: "machine" | "host" | "library";
  /** An absolute path, or a relative one in the library. */
  path: string;
  /** Tells instances of one file apart. It is `AS_TEXT` for one that gives the file's text. */
  query?: string;
}

/** `at` is the position of the import, for messages, and `type` that of its `with { type }`. */
export interface ImportDetails {
  at?: readonly number[];
  type?: string;
}

/** What modules need of the loader that holds them. */
export interface Registry {
  readonly compiler: Compiler;
  nameOf(place: Place): string;
  load(specifier: string, from: Place, kind: RequestKind, details?: ImportDetails): Module;
  requireFor(place: Place, parent?: CommonJsObject): (specifier: string) => unknown;
}

export abstract class Module {
  #native: NativeModule | undefined;

  constructor(protected readonly registry: Registry, readonly place: Place) {}

  /** `seen` holds the modules that have been asked already, since exports can go in a circle. */
  abstract exportNames(seen?: Set<Module>): string[];
  /** What `require` gives. It runs the module if need be. */
  abstract required(parent?: CommonJsObject): unknown;
  /** What `import * as` gives, though it need not be live. It runs the module if need be. */
  abstract namespace(): Namespace;

  /** The module that an ES module is linked to when it imports this one. */
  get native(): NativeModule {
    if (this.#native) return this.#native;
    const names = [...new Set(this.exportNames())];
    return this.#native = this.registry.compiler.synthesize(names, () => {
      const namespace = this.namespace();
      return names.map((name) => namespace[name]);
    });
  }

  /** Whether its code has started and not ended, so that some exports may be missing. */
  get isRunning(): boolean {
    return false;
  }

  /** Loads and links all that it imports, and runs none of it. */
  prepare(): void {}
}

export class EsModule extends Module {
  readonly #body: NativeModule;
  readonly #outline: Outline;
  /** By specifier, once it is linked. */
  #imports: Map<string, Module> | undefined;
  #instantiated = false;
  #marked: Namespace | undefined;

  constructor(registry: Registry, place: Place, body: NativeModule, outline: Outline) {
    super(registry, place);
    this.#body = body;
    this.#outline = outline;
  }

  override get native(): NativeModule {
    return this.#body;
  }

  exportNames(seen = new Set<Module>()): string[] {
    const passedOn = reexported(this.registry, this, this.#outline, "import", seen);
    return [...this.#outline.exports, ...passedOn];
  }

  override prepare(): void {
    if (this.#instantiated) return;
    const graph = new Set<EsModule>([this]);
    for (const module of graph) {
      for (const imported of module.#link().values()) {
        if (imported instanceof EsModule && !imported.#instantiated) graph.add(imported);
      }
    }
    try {
      this.#body.instantiate();
    } catch (error) {
      for (const module of graph) module.#checkImports();
      throw error;
    }
    for (const module of graph) module.#instantiated = true;
  }

  namespace(): Namespace {
    this.prepare();
    if (this.#body.evaluate() === undefined) return this.#body.namespace();
    const cause = "it has a top-level await; use import()";
    const name = this.registry.nameOf(this.place);
    throw codedError("ERR_REQUIRE_ASYNC_MODULE", `cannot require ${name}: ${cause}`);
  }

  /** As in Node: a default export is marked, so that code compiled from `import` finds it. */
  required(): unknown {
    const namespace = this.namespace();
    if ("module.exports" in namespace) return namespace["module.exports"];
    if (!("default" in namespace) || "__esModule" in namespace) return namespace;
    return this.#marked ??= markedView(namespace);
  }

  #link(): Map<string, Module> {
    if (this.#imports) return this.#imports;
    const imports = new Map<string, Module>();
    const positions = new Map(this.#outline.imports.map(({ specifier, at }) => [specifier, at]));
    this.#body.link(this.#body.requests.map(({ specifier, type }) => {
      const at = positions.get(specifier);
      const module = this.registry.load(specifier, this.place, "import", { at, type });
      imports.set(specifier, module);
      return module.native;
    }));
    return this.#imports = imports;
  }

  #checkImports(): void {
    const { registry } = this;
    for (const declaration of this.#outline.imports) {
      const target = this.#imports!.get(declaration.specifier)!;
      const names = [registry.nameOf(this.place), registry.nameOf(target.place)] as const;
      const error = findMissingExport(names[0], declaration, names[1], target.exportNames());
      if (error) throw error;
    }
  }
}

/** The `module` of a CommonJS file. */
export interface CommonJsObject {
  id: string;
  filename: string;
  path: string;
  exports: unknown;
  loaded: boolean;
  parent: CommonJsObject | undefined;
  children: CommonJsObject[];
  paths: string[];
  require?: (specifier: string) => unknown;
}

export class CommonJsModule extends Module {
  /** Undefined until it starts to run, and again if it throws. */
  object: CommonJsObject | undefined;

  constructor(
    registry: Registry,
    place: Place,
    private readonly body: CommonJsFunction,
    private readonly outline: Outline,
  ) {
    super(registry, place);
  }

  override get isRunning(): boolean {
    return this.object?.loaded === false;
  }

  exportNames(seen = new Set<Module>()): string[] {
    // Nobody can tell when a library runs, so it may run now and show all its exports.
    if (this.place.origin === "library") return Object.keys(this.namespace());
    const passedOn = reexported(this.registry, this, this.outline, "require", seen);
    return ["default", "module.exports", ...this.outline.exports, ...passedOn];
  }

  required(parent?: CommonJsObject): unknown {
    if (this.object) return this.object.exports;
    const filename = this.place.path, path = folderOf(filename);
    const module: CommonJsObject = this.object = {
      ...{ id: filename, filename, path, exports: {} },
      ...{ loaded: false, parent, children: [], paths: [] },
    };
    parent?.children.push(module);
    module.require = this.registry.requireFor(this.place, module);
    // A converted module's `require` stands for its imports.
    const require = this.outline.format === "converted"
      ? (specifier: string) => this.registry.load(specifier, this.place, "import").namespace()
      : module.require;
    try {
      this.body.call(module.exports, module.exports, require, module, filename, path);
      module.loaded = true;
    } finally {
      if (!module.loaded) this.object = undefined;
    }
    return module.exports;
  }

  namespace(): Namespace {
    const exports = this.required();
    if (this.outline.format === "converted") return exports as Namespace;
    const namespace = markedView(Object(exports) === exports ? exports as Namespace : {});
    Object.defineProperty(namespace, "default", { value: exports, enumerable: true });
    return Object.defineProperty(namespace, "module.exports", { value: exports });
  }
}

/** A module whose exports were made elsewhere: a file of the image, or what a host defined. */
export class GivenModule extends Module {
  constructor(registry: Registry, place: Place, private readonly exports: Namespace) {
    super(registry, place);
  }

  exportNames(): string[] {
    return Object.keys(this.exports);
  }

  required(): unknown {
    return this.exports;
  }

  namespace(): Namespace {
    return this.exports;
  }
}

/** One of Node's built-ins, made from the file of libsos/compat that holds it. */
export class BuiltInModule extends Module {
  #value: unknown;
  #namespace: Namespace | undefined;

  constructor(registry: Registry, place: Place, private readonly file: Module) {
    super(registry, place);
  }

  exportNames(): string[] {
    return Object.keys(this.namespace());
  }

  /** The file's default export. If it has none, an object of its exports that can be patched. */
  required(): unknown {
    if (this.#value !== undefined) return this.#value;
    const exports = this.file.namespace();
    if (this.file.isRunning) return exports.default ?? exports;
    return this.#value = exports.default ?? { ...exports };
  }

  /** The file's exports, and the properties of what `require` gives. */
  namespace(): Namespace {
    if (this.#namespace) return this.#namespace;
    const [exports, value] = [this.file.namespace(), this.required() as Namespace];
    if (this.file.isRunning) return exports;
    const namespace = markedView({ default: value });
    for (const source of [exports, value]) {
      for (const name of Object.keys(source).filter((name) => name !== "default")) {
        const property = { get: () => source[name], enumerable: true, configurable: true };
        Reflect.defineProperty(namespace, name, property);
      }
    }
    return this.#namespace = namespace;
  }
}

/** A JSON file's value, or a file's text. */
export class DataModule extends Module {
  readonly #value: unknown;

  constructor(registry: Registry, place: Place, text: string) {
    super(registry, place);
    this.#value = place.query === AS_TEXT ? text : parseJson(text, registry.nameOf(place));
  }

  exportNames(): string[] {
    return ["default"];
  }

  required(): unknown {
    return this.#value;
  }

  namespace(): Namespace {
    return markedView({ default: this.#value });
  }
}

function parseJson(text: string, name: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const [, cause, line, column] = /^(.*?)(?: at position \d+ \(line (\d+) column (\d+)\))?$/s
      .exec((error as Error).message)!;
    throw new SyntaxError(`${name}${line ? `:${line}:${column}` : ""}: ${cause}`);
  }
}

/** A live view of `source`'s own properties, which converted modules take for an ES module. */
function markedView(source: Namespace): Namespace {
  const view: Namespace = Object.create(null);
  for (const name of Object.getOwnPropertyNames(source)) {
    const { enumerable } = Object.getOwnPropertyDescriptor(source, name)!;
    Object.defineProperty(view, name, { get: () => source[name], enumerable, configurable: true });
  }
  return Object.defineProperty(view, "__esModule", { value: true });
}

function reexported(
  registry: Registry,
  module: Module,
  { reexports }: Outline,
  kind: RequestKind,
  seen: Set<Module>,
): string[] {
  if (seen.has(module)) return [];
  seen.add(module);
  return reexports.flatMap((specifier) => {
    try {
      return registry.load(specifier, module.place, kind).exportNames(seen);
    } catch {
      return []; // Running the module meets the same fault, if it gets that far.
    }
  }).filter((name) => name !== "default");
}
