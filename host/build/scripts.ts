// Runs images in the toolchain's thread, where nothing needs to count steps: the translator for a
// description's project, and any image for the bytecode that V8 makes of it.

import vm from "node:vm";
import { scriptOf, type Translate } from "../worker/image.ts";
import { REFILL_NAME, STEPS_NAME } from "../worker/metered_text.ts";

/** It uses most of what snippets use, so that V8 compiles those parts of the translator. */
const SAMPLE = `import one, * as all from "a"; import { type T, two as second } from "b";
interface Shape<K extends string = "a"> { readonly [key: string]: K[] | undefined; f?(): void }
type Pair = { left: Shape; right: [number, ...string[]] } & keyof typeof all;
enum Kind { first, second = 2 }
export class Box<V> extends one implements Shape {
  static count = 0; #value?: V;
  constructor(private readonly size: number = 1) { super(); }
  get value(): V { return this.#value!; }
}
export async function* walk({ a, b = [] }: Pair, ...rest: unknown[]): AsyncGenerator<number> {
  for (const [key, value] of Object.entries(a ?? {})) if (/^\\w+$/.test(key)) yield value as number;
  for (let i = 0; i < 1e3; i++) { while (!b?.length) break; }
  try { await import("c"); } catch (error) { throw new Error(\`a \${error}\`); } finally { rest = []; }
  switch (typeof a) { case "x": return; default: second(new Map<string, T>(), -1.5 * 2); } // Done.
}
export default async (order: { item: string }) => ({ ...order, url: import.meta.url, n: a ? 1 : 2 });`;

/** Evaluates an image in a new realm, as far as it gets without a kernel. */
function start(code: string): { realm: vm.Context; script: vm.Script } {
  const realm = vm.createContext(vm.constants.DONT_CONTEXTIFY);
  Object.assign(realm, { TextDecoder, TextEncoder });
  const refill = `() => void (${STEPS_NAME}[0] = 2 ** 30)`;
  vm.runInContext(`const ${STEPS_NAME} = new Int32Array(1), ${REFILL_NAME} = ${refill};`, realm);
  const script = new vm.Script(scriptOf({ code }));
  (script.runInContext(realm)() as Promise<void>).catch(() => {});
  return { realm, script };
}

export function loadTranslator(code: string): Translate {
  return start(code).realm.translate;
}

/** V8 compiles each function at its first call, which is most of what an image's start costs. */
export function bytecodeOf(code: string): Uint8Array {
  const { realm, script } = start(code);
  const translate: Translate | undefined = realm.translate;
  const outcome = translate?.(SAMPLE, JSON.stringify({ goal: "module", typescript: true }));
  if (outcome?.kind === "fault") throw new Error(`the translator's sample${outcome.message}`);
  return new Uint8Array(script.createCachedData());
}
