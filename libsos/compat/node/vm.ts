// node:vm, for the program's own context. The text is metered like any other code.

import { evaluateScript } from "../../loader/mod.ts";
import { absence, absent } from "../support.ts";

type Options = string | { filename?: string; timeout?: number; parsingContext?: object };

const ONE_CONTEXT = "a program has one context; use runInThisContext or new Function";

function filenameOf(options?: Options): string {
  if (typeof options === "string") return options;
  if (options?.timeout !== undefined) throw absence("timeout for a script", "use --timeout");
  if (options?.parsingContext !== undefined) throw absence("parsingContext", ONE_CONTEXT);
  return options?.filename ?? "evalmachine.<anonymous>";
}

export function runInThisContext(code: string, options?: Options): unknown {
  return evaluateScript(`${code}`, filenameOf(options));
}

export function compileFunction(
  body: string,
  parameters: string[] = [],
  options?: Options,
): unknown {
  return runInThisContext(`(function (${parameters.join(", ")}) {${body}\n})`, options);
}

export const isContext = (): boolean => false;
export const createContext = absent("vm.createContext", ONE_CONTEXT);
export const runInContext = absent("vm.runInContext", ONE_CONTEXT);
export const runInNewContext = absent("vm.runInNewContext", ONE_CONTEXT);

export class Script {
  readonly runInContext = runInContext;
  readonly runInNewContext = runInNewContext;
  readonly #code: string;
  readonly #filename: string;

  constructor(code: string, options?: Options) {
    this.#code = code;
    this.#filename = filenameOf(options);
  }

  runInThisContext(options?: Exclude<Options, string>): unknown {
    return runInThisContext(this.#code, { ...options, filename: this.#filename });
  }
}
