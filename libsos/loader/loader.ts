// The table of a worker's modules. It loads each one once, from the machine's files, from the
// project of a system's description, or from SOS's library.

import { MODULES } from "../compat/catalog.ts";
import { MAX_SOURCE_FILES } from "../protocol/builder.ts";
import { BUNDLED } from "./bundled.ts";
import type {
  CommonJsFunction,
  Compiled,
  CompileOptions,
  Compiler,
  Main,
  NativeModule,
  RequestKind,
} from "./contract.ts";
import { MachineFiles } from "./machine_files.ts";
import {
  BuiltInModule,
  checkType,
  CommonJsModule,
  type CommonJsObject,
  EsModule,
  GivenModule,
  JsonModule,
  type Module,
  type Namespace,
  type Place,
  type Registry,
} from "./modules.ts";
import { fileUrl, folderOf, isPath, resolvePath } from "./paths.ts";
import { Resolver } from "./resolver.ts";
import { cannotImport, whyAlone } from "./specifiers.ts";

const keyOf = ({ origin, path }: Place): string => `${origin} ${path}`;

export class Loader implements Registry {
  readonly main: Main | undefined;
  readonly #files = new MachineFiles();
  readonly #resolver = new Resolver(this.#files);
  readonly #modules = new Map<string, Module>();
  readonly #places = new Map<string, Place>();
  /** Where each specifier has led, by the folder that it was given in. */
  readonly #found = new Map<string, Place>();
  readonly #defined = new Map<string, Module>();

  constructor(readonly compiler: Compiler) {
    this.main = compiler.main();
    compiler.setImporter((specifier, options, key) => this.#importLater(specifier, options, key));
  }

  nameOf(place: Place): string {
    return (this.#isMain(place) && this.main!.typedPath) || place.path;
  }

  define(specifier: string, exports: Namespace): void {
    const place: Place = { origin: "library", path: specifier };
    this.#defined.set(specifier, new GivenModule(this, place, exports));
  }

  load(specifier: string, from: Place, kind: RequestKind, at: readonly number[] = []): Module {
    const defined = from.origin === "library" ? undefined : this.#defined.get(specifier);
    return defined ?? this.moduleAt(this.#find(specifier, from, kind, at));
  }

  /** With `text`, a new module takes the place of any that was loaded from there. */
  moduleAt(place: Place, text?: string): Module {
    const key = keyOf(place);
    let module = text === undefined ? this.#modules.get(key) : undefined;
    if (module) return module;
    if (this.#modules.size >= MAX_SOURCE_FILES) {
      throw new RangeError(`${place.path}: a program may load ${MAX_SOURCE_FILES} files at most`);
    }
    this.#places.set(key, place);
    this.#modules.set(key, module = this.#create(place, text));
    return module;
  }

  /** Runs a module and all that it imports. */
  async run(module: Module): Promise<void> {
    module.prepare();
    await module.native.evaluate();
  }

  /** Runs a module, and gives its namespace. */
  async evaluate(module: Module): Promise<Namespace> {
    await this.run(module);
    return module.native.namespace();
  }

  /** Whether a path that a module gives as its own is one of the host's or of the machine's. */
  originOf(path: string): Place["origin"] {
    const isHosts = (place: Place) => place.origin === "host" && place.path === path;
    return [...this.#places.values()].some(isHosts) ? "host" : "machine";
  }

  requireFor(place: Place, parent?: CommonJsObject): (specifier: string) => unknown {
    const require = (specifier: string): unknown =>
      this.load(checked(specifier), place, "require").required(parent);
    const resolve = (specifier: string): string => {
      const { path } = this.#find(checked(specifier), place, "require");
      return path.startsWith("node:") ? specifier : path;
    };
    const main = this.main && this.#modules.get(keyOf(this.main));
    return Object.assign(require, {
      resolve: Object.assign(resolve, { paths: () => [] }),
      main: main instanceof CommonJsModule ? main.object : undefined,
      cache: this.#cacheView(place.origin),
      extensions: {},
    });
  }

  /** `require.cache`. A file whose entry is deleted is loaded afresh when next it is required. */
  #cacheView(origin: Place["origin"]): object {
    const objectAt = (path: string | symbol): CommonJsObject | undefined => {
      const module = this.#modules.get(keyOf({ origin, path: String(path) }));
      return module instanceof CommonJsModule ? module.object : undefined;
    };
    return new Proxy({}, {
      get: (_, path) => objectAt(path),
      has: (_, path) => objectAt(path) !== undefined,
      ownKeys: () =>
        [...this.#places.values()].filter((place) => place.origin === origin)
          .map(({ path }) => path).filter(objectAt),
      getOwnPropertyDescriptor: (_, path) =>
        objectAt(path) && { value: objectAt(path), enumerable: true, configurable: true },
      deleteProperty: (_, path) => {
        if (origin !== "library") this.#modules.delete(keyOf({ origin, path: String(path) }));
        return true;
      },
    });
  }

  async #importLater(specifier: unknown, options: unknown, key = ""): Promise<Namespace> {
    const name = `${specifier}`;
    const type = typeAsked(options);
    // The caller may be a module that is still running, and that the new one imports.
    await undefined;
    const from = this.#places.get(key) ?? this.main ?? { origin: "machine", path: "/" };
    const module = this.load(name, from, "import");
    checkType(module, type, this.nameOf(from));
    return await this.evaluate(module);
  }

  #find(specifier: string, from: Place, kind: RequestKind, at: readonly number[] = []): Place {
    // On the host an import is allowed or not by the file that makes it.
    const scope = from.origin === "machine" ? folderOf(from.path) : from.path;
    const key = `${from.origin}\0${scope}\0${kind}\0${specifier}`;
    let place = this.#found.get(key);
    try {
      if (place === undefined) this.#found.set(key, place = this.#resolve(specifier, from, kind));
      return place;
    } catch (error) {
      const typedPath = this.#isMain(from) && this.main!.typedPath;
      const cause = typedPath ? whyAlone(specifier, typedPath, error) : error;
      throw cannotImport([this.nameOf(from), ...at].join(":"), specifier, cause);
    }
  }

  #resolve(specifier: string, from: Place, kind: RequestKind): Place {
    let importer = from.path;
    if (from.origin === "machine") {
      const found = this.#resolver.resolve(specifier, from.path, kind);
      if ("path" in found) return { origin: "machine", path: found.path };
      [specifier, importer] = [found.library, ""];
      // These need no trip to the host.
      const path = specifier === "libsos" ? "libsos/mod.ts" : specifier;
      if (Object.hasOwn(BUNDLED, path) || path.startsWith("node:")) {
        return { origin: "library", path };
      }
    }
    const path = this.compiler.findOnHost(specifier, importer, kind);
    return { origin: path.startsWith("/") ? "host" : "library", path };
  }

  #create(place: Place, text: string | undefined): Module {
    const { origin, path } = place;
    if (origin === "library" && path.startsWith("node:")) {
      const file = this.moduleAt(compatFile(MODULES[path.slice("node:".length)]!));
      return new BuiltInModule(this, place, file);
    }
    if (origin === "library" && Object.hasOwn(BUNDLED, path)) {
      return new GivenModule(this, place, BUNDLED[path]!());
    }
    const { outline, body } = this.#compile(place, text);
    if (outline.format === "json") return new JsonModule(this, place, body as string);
    return outline.format === "module"
      ? new EsModule(this, place, body as NativeModule, outline)
      : new CommonJsModule(this, place, body as CommonJsFunction, outline);
  }

  #compile(place: Place, text: string | undefined): Compiled {
    const options: CompileOptions = {
      key: keyOf(place),
      name: this.nameOf(place),
      fillMeta: (meta) => void Object.assign(meta, this.#metaOf(place)),
    };
    if (place.origin !== "machine") return this.compiler.compileFromHost(options);
    const dialect = this.#resolver.dialectOf(place.path);
    const source = text ?? this.#files.readText(place.path);
    return this.compiler.compile(source, dialect, options, text === undefined);
  }

  #metaOf(place: Place): object {
    const { path } = place;
    const resolve = (specifier: string): string => {
      if (isPath(specifier)) return new URL(specifier, fileUrl(path)).href;
      const found = this.#find(specifier, place, "import");
      return found.origin === "library" ? found.path : fileUrl(found.path);
    };
    const main = this.#isMain(place);
    return { url: fileUrl(path), main, resolve, filename: path, dirname: resolvePath(path, "..") };
  }

  #isMain({ origin, path }: Place): boolean {
    return origin === this.main?.origin && path === this.main.path;
  }
}

/** A file that libsos/compat/catalog.ts names. */
export function compatFile(file: string): Place {
  return { origin: "library", path: resolvePath("/libsos/compat", file).slice(1) };
}

function checked(specifier: unknown): string {
  if (typeof specifier === "string") return specifier;
  throw new TypeError(`require takes a string, not ${typeof specifier}`);
}

/** The `type` in the second argument of `import()`. */
function typeAsked(options: unknown): string | undefined {
  const isObject = (value: unknown) => Object(value) === value;
  if (options === undefined) return undefined;
  if (!isObject(options)) throw new TypeError("the second argument of import() must be an object");
  const attributes = (options as { with?: Record<string, string> }).with;
  if (attributes === undefined) return undefined;
  const entries = isObject(attributes) ? Object.entries(attributes) : undefined;
  if (!entries?.every(([, value]) => typeof value === "string")) {
    throw new TypeError(`the "with" of import() must be an object of strings`);
  }
  return entries.find(([key]) => key === "type")?.[1];
}
