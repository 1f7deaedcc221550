// Stack traces that name the program's own source, and nothing of the host.
//
// V8's call sites can reach the functions and receivers of Deno's frames, so a program is never
// given one. It gets copies of those that lie in its own files.

import type { SourceMapMappings } from "@jridgewell/sourcemap-codec";
import { decode } from "../mappings.ts";
import type { WorkerImage } from "../image.ts";
import { columnWithoutMeter, withoutMeter } from "../metered_text.ts";
import { findSegment } from "../source_map.ts";
import { CallSite, type Place, type V8CallSite } from "./call_site.ts";
import { format } from "./engine.ts";
import { bare } from "./vm.ts";

const { apply } = Reflect;
const { get: weakGet, set: weakSet } = WeakMap.prototype;
const headline = Error.prototype.toString;
const RealWeakMap = WeakMap;

/** With no `mappings`, its one source is the code without the meter. */
type Code = Pick<WorkerImage, "code" | "mappings" | "sources">;
type Formatter = (error: unknown, sites: never[]) => unknown;

interface Script extends Code {
  headerLines: number;
  /** These are made for the first trace that needs them. */
  lines: string[] | undefined;
  decoded: SourceMapMappings | undefined;
}

function placeIn(script: Script, line: number, column: number): Place | undefined {
  const { code, mappings, sources } = script;
  if (sources.length === 0) return undefined;
  line -= script.headerLines;
  script.lines ??= code.split(/\r\n|[\n\r\u2028\u2029]/);
  column = columnWithoutMeter(script.lines[line] ?? "", column);
  const segment = mappings === ""
    ? [column, 0, line, column]
    : findSegment(script.decoded ??= decode(mappings), line, column);
  const file = segment && sources[segment[1]!];
  return file ? { file, line: segment[2]! + 1, column: segment[3]! + 1 } : undefined;
}

function defaultFormat(error: unknown, sites: CallSite[]): string {
  return apply(headline, error, []) + sites.map((site) => `\n    at ${site}`).join("");
}

/** What V8 is to call a script. */
export function urlOf(name: string): string {
  return `sos://${name[0] === "/" ? "" : "/"}${name}`;
}

export class StackTraces {
  #scripts: Record<string, Script> = bare({});
  readonly #default = this.#wrap(defaultFormat);
  #formatter = this.#default;
  /** What `Error.prepareStackTrace` reads as, by what a program has set it to. */
  #wrappers = new WeakMap<object, Formatter>();

  /** Deno reads both of these for each trace, and hands V8's call sites to what it finds. */
  install(): void {
    Object.defineProperty(Error, "prepareStackTrace", {
      get: () => this.#formatter,
      set: (formatter: unknown) => void (this.#formatter = this.#wrapperOf(formatter)),
      configurable: false,
    });
    Object.defineProperty(globalThis, "Error", { writable: false, configurable: false });
  }

  reset(): void {
    this.#scripts = bare({});
    this.#formatter = this.#default;
    this.#wrappers = new RealWeakMap();
  }

  /** Gives the URL to compile the code under. `headerLines` come before it in its script. */
  add(name: string, { code, mappings, sources }: Code, headerLines = 0): string {
    const url = urlOf(name);
    const lazy = { lines: undefined, decoded: undefined };
    this.#scripts[url] = { code, mappings, sources: bare(sources), headerLines, ...lazy };
    return url;
  }

  #wrapperOf(formatter: unknown): Formatter {
    if (typeof formatter !== "function" || formatter === this.#default) return this.#default;
    const wrapper = apply(weakGet, this.#wrappers, [formatter]) ??
      this.#wrap(formatter as Formatter);
    apply(weakSet, this.#wrappers, [formatter, wrapper]);
    apply(weakSet, this.#wrappers, [wrapper, wrapper]);
    return wrapper;
  }

  #wrap(formatter: Formatter): Formatter {
    return (error, sites: (V8CallSite | CallSite)[]) => {
      const copies: CallSite[] = [];
      for (let index = 0; index < sites.length; index++) {
        // A program's formatter may pass its copies on to the one that was there before.
        const site = sites[index]!;
        const copy = CallSite.isCopy(site) ? site : this.#copy(site);
        if (copy) copies[copies.length] = copy;
      }
      return formatter(error, copies as never[]);
    };
  }

  #copy(site: V8CallSite): CallSite | undefined {
    const [line, column] = [site.getLineNumber() ?? 1, site.getColumnNumber() ?? 1];
    const script = this.#scripts[`${site.getFileName()}`];
    const place = site.isEval()
      ? { file: "<anonymous>", line, column }
      : script && placeIn(script, line - 1, column - 1);
    return place && new CallSite(site, place);
  }
}

/** The report of a value that nothing caught. */
export function describeUncaught(thrown: unknown): string {
  try {
    return `Uncaught ${withoutMeter(format(["%o", thrown]))}`;
  } catch {
    return "Uncaught exception, which cannot be printed";
  }
}
