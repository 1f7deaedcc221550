// The module loader, for code inside a worker. It is internal: programs use `import` and `require`.

import { GLOBALS } from "../compat/catalog.ts";
import { port } from "../worker/port.ts";
import { compatFile, Loader } from "./loader.ts";
import { resolvePath } from "./paths.ts";

const loader = new Loader(port.compiler);

/** Loads and runs the module at an absolute path of the machine, from `text` if that is given. */
export async function importModule(path: string, text?: string): Promise<Record<string, unknown>> {
  const place = { origin: "machine", path: resolvePath("/", path) } as const;
  return await loader.evaluate(
    text === undefined ? loader.load(place.path, place, "import") : loader.moduleAt(place, text),
  );
}

/**
 * Loads and links a module as `importModule` does, and gives the function that runs it. The exports
 * come inside an object, so that one called `then` is not taken for a promise's.
 */
export function prepareModule(
  path: string,
  text?: string,
): () => Promise<{ exports: Record<string, unknown> }> {
  const place = { origin: "machine", path: resolvePath("/", path) } as const;
  const module = text === undefined
    ? loader.load(place.path, place, "import")
    : loader.moduleAt(place, text);
  module.prepare();
  return async () => {
    await loader.run(module);
    return { exports: module.native.namespace() };
  };
}

/** Makes a bare name, such as "host", importable. */
export function defineModule(specifier: string, exports: Record<string, unknown>): void {
  loader.define(specifier, exports);
}

/** The `require` of a file, given by its absolute path or `file:` URL. The file need not exist. */
export function createRequire(file: string | URL): (specifier: string) => unknown {
  const path = `${file}`.startsWith("file:")
    ? decodeURIComponent(new URL(file).pathname)
    : `${file}`;
  if (!path.startsWith("/")) throw new TypeError(`createRequire needs an absolute path: ${path}`);
  return loader.requireFor({ origin: loader.originOf(path), path });
}

/** Runs `text` as a classic script, and gives its value. Stack traces call it `name`. */
export function evaluateScript(text: string, name: string): unknown {
  return port.compiler.evaluateScript(text, name);
}

/** Loads and runs a file of libsos/compat, by its path there. */
export function compatExports(file: string): Record<string, unknown> {
  return loader.moduleAt(compatFile(file)).namespace();
}

/** Defines the catalog's globals, except those that exist. Each is loaded when it is first read. */
export function installGlobals(): void {
  for (const [name, [file, exported]] of Object.entries(GLOBALS)) {
    // The bootstrap's `performance` has only the clock.
    if (name in globalThis && name !== "performance") continue;
    const set = (value: unknown): void =>
      void Reflect.defineProperty(globalThis, name, { value, writable: true, configurable: true });
    const get = (): unknown => {
      const value = compatExports(file)[exported];
      // It is undefined only while its own file is being loaded.
      if (value !== undefined) set(value);
      return value;
    };
    Object.defineProperty(globalThis, name, { get, set, configurable: true });
  }
}

/** Loads the worker's own module, and gives the function that runs it and gives its default export. */
export function prepareMain(): () => Promise<{ exported: unknown }> {
  const module = loader.moduleAt(loader.main!);
  module.prepare();
  return async () => {
    await loader.run(module);
    return { exported: module.native.namespace().default };
  };
}
