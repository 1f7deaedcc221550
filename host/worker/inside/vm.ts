// V8's scripts, modules and realms, as node:vm gives them. Whatever is compiled here must have been
// metered, and no object of these classes may reach a program.

import vm from "node:vm";

export type Script = vm.Script;

/** What SourceTextModule and SyntheticModule have. Deno's types leave some of it out. */
export interface V8Module {
  readonly status: string;
  readonly namespace: Record<string, unknown>;
  readonly moduleRequests: { specifier: string; attributes: Record<string, string> }[];
  linkRequests(modules: V8Module[]): void;
  instantiate(): void;
  evaluate(): Promise<unknown>;
  setExport(name: string, value: unknown): void;
}

const { compileFunction, constants: { DONT_CONTEXTIFY }, createContext } = vm;
const { Script, SourceTextModule, SyntheticModule } = vm as unknown as {
  Script: typeof vm.Script;
  SourceTextModule: new (code: string, options: object) => V8Module;
  SyntheticModule: new (names: string[], evaluate: () => void, options: object) => V8Module;
};

// Their constructors assign to `this`, which a setter on Object.prototype would otherwise be given.
Object.setPrototypeOf(Script.prototype, null);
Object.setPrototypeOf(Object.getPrototypeOf(SourceTextModule.prototype), null);

const { setPrototypeOf } = Object;

/** An object or a list whose missing properties no patched prototype can supply. */
export function bare<Value extends object>(value: Value): Value {
  return setPrototypeOf(value, null);
}

/** `url` is the name that its stack frames carry. */
export function compileScript(code: string, url: string, cachedData?: Uint8Array): Script {
  return new Script(code, bare({ filename: url, cachedData }));
}

export function compileBody(code: string, url: string, parameters: string[]): unknown {
  return compileFunction(code, parameters, bare({ filename: url }));
}

export function compileModule(
  code: string,
  url: string,
  initializeImportMeta?: (meta: object) => void,
): V8Module {
  return new SourceTextModule(code, bare({ identifier: url, initializeImportMeta }));
}

export function synthesizeModule(names: string[], evaluate: () => void): V8Module {
  return new SyntheticModule(names, evaluate, bare({ identifier: "sos:exports" }));
}

/** A realm that has only the language, and that cannot compile text. Gives its global object. */
export function createRealm(): Record<string, unknown> {
  const codeGeneration = bare({ strings: false, wasm: false });
  return createContext(DONT_CONTEXTIFY, bare({ codeGeneration }));
}
