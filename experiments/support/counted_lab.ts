// A lab whose kernel counts the work that it really does. Virtual time only adds up fixed costs.
//
// It is a copy of SOS in which the kernel's source has gone through the meter that every TypeScript
// program goes through. So the unit is the meter's step: a function's entry, or a turn of a loop.

import { pathToFileURL } from "node:url";
import type { Plugin } from "esbuild";
import { esbuild, stopEsbuild } from "../../host/build/esbuild.ts";
import { CHECKOUT } from "../../host/build/host_files.ts";
import { withMeta } from "../../host/build/link.ts";
import { translate } from "../../host/build/translator/translate.ts";
import { STEPS_NAME } from "../../host/worker/metered_text.ts";
import { type Observer, together } from "../../kernel/debug/observer.ts";
import type { Sender } from "../../kernel/objects/sender.ts";
import type { Lab, LabOptions } from "./lab.ts";
import { isMark } from "./mark.ts";
import type { FunctionCall } from "./stage.ts";
import type { Variant, VARIANTS } from "./variants.ts";

/** The kernel's work between the two calls of `lab_mark`. */
export interface Work {
  total: number;
  /** The most between two preemption points. */
  longest: number;
  /** By the name of the thread that it was done for. Interrupts are under "". */
  byThread: Record<string, number>;
}

interface Copy {
  Lab: typeof Lab;
  VARIANTS: typeof VARIANTS;
  /** The meter counts down. */
  meter: Float64Array;
}

const ENTRY = `export { Lab } from "./lab.ts";
  export { VARIANTS } from "./variants.ts";
  export const meter = ${STEPS_NAME};`;
const COUNTED = /^\/(kernel\/(?!debug\/)|experiments\/support\/variants\.ts)/;

const plugin: Plugin = {
  name: "count",
  setup(bundler) {
    bundler.onResolve({ filter: /^[\w@]/ }, () => ({ external: true, sideEffects: false }));
    bundler.onResolve({ filter: /\/own_packages\.ts$/ }, () => ({
      path: pathToFileURL(`${CHECKOUT}/host/build/own_packages.ts`).href,
      external: true,
    }));
    bundler.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      const text = withMeta(await Deno.readTextFile(path), { url: pathToFileURL(path).href });
      if (!COUNTED.test(path.slice(CHECKOUT.length))) return { contents: text, loader: "ts" };
      const outcome = translate(text, { goal: "module", typescript: true });
      if (outcome.kind !== "translation") throw new Error(`${path} cannot be metered`);
      return { contents: outcome.code, loader: "js" };
    });
  },
};

async function makeCopy(): Promise<Copy> {
  const outfile = await Deno.makeTempFile({ prefix: "sos-counted-", suffix: ".js" });
  try {
    await (await esbuild()).build({
      stdin: { contents: ENTRY, resolveDir: import.meta.dirname! },
      banner: { js: `const ${STEPS_NAME} = Float64Array.of(Number.MAX_SAFE_INTEGER);` },
      plugins: [plugin],
      bundle: true,
      format: "esm",
      tsconfigRaw: {},
      outfile,
    }).finally(stopEsbuild);
    return await import(pathToFileURL(outfile).href);
  } finally {
    await Deno.remove(outfile);
  }
}

let copy: Promise<Copy> | undefined;

class Counter implements Observer {
  work: Work = { total: 0, longest: 0, byThread: {} };
  #isCounting = false;
  #thread = "";
  #before = 0;

  constructor(private readonly meter: Float64Array) {}

  refused(sender: Sender): void {
    if (!isMark(sender)) return;
    this.#isCounting = !this.#isCounting;
    this.#before = this.meter[0]!;
  }

  ran(_core: unknown, { name }: { name: string }): void {
    this.#thread = name;
  }

  stepped(): void {
    const { work } = this;
    const steps = this.#isCounting ? this.#before - this.meter[0]! : 0;
    work.total += steps;
    work.longest = Math.max(work.longest, steps);
    work.byThread[this.#thread] = (work.byThread[this.#thread] ?? 0) + steps;
    this.#before = this.meter[0]!;
    this.#thread = "";
  }
}

export class CountedLab implements AsyncDisposable {
  /** With no `variant` the kernel is SOS's own. */
  static async open(options: LabOptions, variant: Variant | undefined): Promise<CountedLab> {
    const { Lab, VARIANTS, meter } = await (copy ??= makeCopy());
    const counter = new Counter(meter);
    const observer = together(variant && VARIANTS[variant](), counter);
    return new CountedLab(await Lab.open({ ...options, observer }), counter);
  }

  private constructor(private readonly lab: Lab, private readonly counter: Counter) {}

  /** As `Lab.call`. */
  async call<Output extends string = never>(
    entry: string,
    inputs: FunctionCall["inputs"],
    outputs: Output[] = [],
  ): Promise<Record<Output, number[]> & { work: Work }> {
    const work = this.counter.work = { total: 0, longest: 0, byThread: {} };
    return { ...await this.lab.call(entry, inputs, outputs), work };
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.lab[Symbol.asyncDispose]();
  }
}
