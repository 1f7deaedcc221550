// The table of a worker's modules. It loads each one once, from the machine's files, from the
// project of a system's description, or from SOS's library.

import { MODULES } from "../compat/catalog.ts";
import { MAX_SOURCE_FILES } from "../protocol/builder.ts";
import { BUNDLED } from "./bundled.ts";
import {
  AS_TEXT,
  type CommonJsFunction,
  type Compiled,
  type CompileOptions,
  type Compiler,
  type Main,
  type NativeModule,
  type RequestKind,
} from "./contract.ts";
import { MachineFiles } from "./machine_files.ts";
import {
  BuiltInModule,
  CommonJsModule,
  type CommonJsObject,
  DataModule,
  EsModule,
  GivenModule,
  type ImportDetails,
  type Module,
  type Namespace,
  type Place,
  type Registry,
} from "./modules.ts";
import { endingOf, fileUrl, folderOf, isPath, resolvePath } from "./paths.ts";
import { Resolver } from "./resolver.ts";
import { cannotImport, splitQuery, whyAlone } from "./specifiers.ts";

const keyOf = ({ origin, path, query = "" }: Place): string => `${origin} ${path}${query}`;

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

  load(specifier: string, from: Place, kind: RequestKind, details: ImportDetails = {}): Module {
    const defined = from.origin === "library" ? undefined : this.#defined.get(specifier);
    return defined ?? this.moduleAt(this.#find(specifier, from, kind, details));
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
    return await this.evaluate(this.load(name, from, "import", { type }));
  }

  #find(specifier: string, from: Place, kind: RequestKind, details: ImportDetails = {}): Place {
    const [bare, query] = splitQuery(specifier, kind);
    // On the host an import is allowed or not by the file that makes it.
    const scope = from.origin === "machine" ? folderOf(from.path) : from.path;
    const key = `${from.origin}\0${scope}\0${kind}\0${bare}`;
    let place = this.#found.get(key);
    try {
      if (place === undefined) this.#found.set(key, place = this.#resolve(bare, from, kind));
      return withType({ ...place, query }, details.type);
    } catch (error) {
      const typedPath = !place && this.#isMain(from) && this.main!.typedPath;
      const cause = typedPath ? whyAlone(specifier, typedPath, error) : error;
      throw cannotImport([this.nameOf(from), ...details.at ?? []].join(":"), specifier, cause);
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
    if (origin === "machine" && place.query === AS_TEXT) {
      return new DataModule(this, place, this.#files.readText(path));
    }
    const { outline, body } = this.#compile(place, text);
    if (outline.format === "json") return new DataModule(this, place, body as string);
    return outline.format === "module"
      ? new EsModule(this, place, body as NativeModule, outline)
      : new CommonJsModule(this, place, body as CommonJsFunction, outline);
  }

  #compile(place: Place, text: string | undefined): Compiled {
    const options: CompileOptions = {
      key: keyOf(place),
      name: this.nameOf(place) + (place.query === AS_TEXT ? AS_TEXT : ""),
      fillMeta: (meta) => void Object.assign(meta, this.#metaOf(place)),
    };
    if (place.origin !== "machine") return this.compiler.compileFromHost(options);
    const source = text ?? this.#files.readText(place.path);
    const dialect = this.#resolver.dialectOf(place.path, source);
    return this.compiler.compile(source, dialect, options, text === undefined);
  }

  #metaOf(place: Place): object {
    const { path, query = "" } = place;
    const resolve = (specifier: string): string => {
      if (isPath(specifier)) return new URL(specifier, fileUrl(path)).href;
      const found = this.#find(specifier, place, "import");
      return found.origin === "library" ? found.path : fileUrl(found.path);
    };
    const [url, main] = [fileUrl(path) + query, this.#isMain(place) && query === ""];
    return { url, main, resolve, filename: path, dirname: resolvePath(path, "..") };
  }

  #isMain({ origin, path }: Place): boolean {
    return origin === this.main?.origin && path === this.main.path;
  }
}

/** A file that libsos/compat/catalog.ts names. */
export function compatFile(file: string): Place {
  return { origin: "library", path: resolvePath("/libsos/compat", file).slice(1) };
}

/** `type` is that of an import's `with { type }`. */
function withType(place: Place, type: string | undefined): Place {
  if (type === "text" && place.origin !== "library") return { ...place, query: AS_TEXT };
  if (type === undefined || (type === "json" && endingOf(place.path) === "json")) return place;
  throw new TypeError(`it cannot be imported with the type "${type}"`);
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
