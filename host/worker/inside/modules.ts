// V8's ES modules, as the loader may use them.
//
// V8 aborts the process when modules are run in the wrong state, and the loader is the program's
// own code. So every state is checked here.

import type { NativeModule } from "../../../libsos/loader/contract.ts";
import { getPromiseDetails } from "./engine.ts";
import { bare, compileModule, synthesizeModule, type V8Module } from "./vm.ts";

const { freeze, getPrototypeOf, hasOwn } = Object;
const { apply, ownKeys } = Reflect;
const { then } = Promise.prototype;
const { get: weakGet, set: weakSet } = WeakMap.prototype;
const [RealTypeError, ARRAY_PROTOTYPE, OBJECT_PROTOTYPE] = [
  TypeError,
  Array.prototype,
  Object.prototype,
];

const PromiseState = { pending: 0, fulfilled: 1, rejected: 2 } as const;

interface Entry {
  module: V8Module;
  /** Undefined until it is linked. */
  imports: Entry[] | undefined;
  /** Whether a synthetic module is making its values. */
  busy: boolean;
  /** The last walk that came by. */
  walk: number;
}

const entries = new WeakMap<NativeModule, Entry>();
let walks = 0;

/** node:vm fills lists by `push`, which an element on a prototype could intercept. */
function requirePlainLists(): void {
  const first = ownKeys(OBJECT_PROTOTYPE)[0];
  const isPlain = getPrototypeOf(ARRAY_PROTOTYPE) === OBJECT_PROTOTYPE &&
    ownKeys(ARRAY_PROTOTYPE)[0] === "length" && !(typeof first === "string" && +first >= 0);
  if (!isPlain) throw new RealTypeError("no module can be loaded while arrays inherit elements");
}

/** Throws unless all that `root` reaches is linked, and none of it is running at this moment. */
function requireReady(root: Entry): void {
  const walk = root.walk = ++walks;
  const reached = bare([root]);
  for (let index = 0; index < reached.length; index++) {
    const { module: { status }, imports, busy } = reached[index]!;
    if (busy || status === "evaluating") {
      throw new RealTypeError("cannot require an ES module that imports one that is still running");
    }
    if (imports === undefined) throw new RealTypeError("a module has not been linked");
    if (status === "evaluated") continue;
    for (let at = 0; at < imports.length; at++) {
      const next = imports[at]!;
      if (next.walk !== walk) (reached[reached.length] = next).walk = walk;
    }
  }
}

function link(entry: Entry, modules: readonly NativeModule[], count: number): void {
  const imports = bare<Entry[]>([]), v8Modules = bare<V8Module[]>([]);
  for (let index = 0; index < count; index++) {
    const other: Entry | undefined = apply(weakGet, entries, [modules[index]]);
    if (other === undefined) throw new RealTypeError("a module can be linked only to modules");
    imports[index] = other;
    v8Modules[index] = other.module;
  }
  if (entry.imports !== undefined) throw new RealTypeError("the module is linked already");
  requirePlainLists();
  entry.module.linkRequests(v8Modules);
  entry.imports = imports;
}

function evaluate(entry: Entry): Promise<unknown> | undefined {
  requireReady(entry);
  const end = entry.module.evaluate();
  const details = getPromiseDetails(end);
  if (details[0] === PromiseState.pending) return end;
  if (details[0] === PromiseState.fulfilled) return undefined;
  apply(then, end, [undefined, () => {}]);
  throw details[1];
}

function handleOf(entry: Entry, requests: NativeModule["requests"]): NativeModule {
  const count = requests.length;
  const handle: NativeModule = freeze({
    requests,
    link: (modules: readonly NativeModule[]) => link(entry, modules, count),
    instantiate(): void {
      requireReady(entry);
      entry.module.instantiate();
    },
    evaluate: () => evaluate(entry),
    namespace: () => entry.module.namespace,
  });
  apply(weakSet, entries, [handle, entry]);
  return handle;
}

export function sourceModule(
  code: string,
  url: string,
  fillMeta?: (meta: object) => void,
): NativeModule {
  requirePlainLists();
  const module = compileModule(code, url, fillMeta && ((meta) => fillMeta(meta)));
  const requests: NativeModule["requests"][number][] = [];
  for (let index = 0; index < module.moduleRequests.length; index++) {
    const { specifier, attributes } = module.moduleRequests[index]!;
    requests[index] = { specifier, type: hasOwn(attributes, "type") ? attributes.type : undefined };
  }
  return handleOf({ module, imports: undefined, busy: false, walk: 0 }, requests);
}

export function syntheticModule(
  given: readonly string[],
  valuesOf: () => readonly unknown[],
): NativeModule {
  const names = bare<string[]>([]);
  for (let index = 0; index < given.length; index++) names[index] = `${given[index]}`;
  const module = synthesizeModule(names, () => {
    entry.busy = true;
    try {
      const values = valuesOf();
      for (let at = 0; at < names.length; at++) module.setExport(names[at]!, values[at]);
    } finally {
      entry.busy = false;
    }
  });
  const entry: Entry = { module, imports: bare([]), busy: false, walk: 0 };
  return handleOf(entry, []);
}
