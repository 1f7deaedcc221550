// Turns the text of one source file into metered JavaScript.
//
// Types are stripped first, and the result is parsed afresh for the meter. So the meter reads the
// very text that V8 will read, and a mistake in stripping cannot hide a loop from it.

import { decode } from "@jridgewell/sourcemap-codec";
import type { Dialect, Format, Position } from "../../../libsos/loader/contract.ts";
import type { Outcome, Translation } from "../../worker/image.ts";
import { findSegment } from "../../worker/source_map.ts";
import { Meter } from "./meter.ts";
import { Outliner } from "./outline.ts";
import { parameterFields } from "./parameter_fields.ts";
import { parse, SourceFault } from "./parse.ts";
import { mayHaveDecorator, mayHaveNamespace, strip, type Stripped } from "./strip.ts";

const COMMON_JS_NAMES = ["require", "module", "exports", "__filename", "__dirname"];

/** Gives the position in the source of an offset in `code`. */
function locator({ code, mappings }: Stripped): (offset: number) => Position {
  let line = 0, lineStart = 0;
  let decoded: ReturnType<typeof decode> | undefined;
  return (offset) => {
    if (offset < lineStart) line = lineStart = 0;
    for (let end; (end = code.indexOf("\n", lineStart)) >= 0 && end < offset; line++) {
      lineStart = end + 1;
    }
    const column = offset - lineStart;
    const segment = findSegment(decoded ??= decode(mappings), line, column);
    return segment ? [segment[2] + 1, segment[3] + 1] : [line + 1, column + 1];
  };
}

/** A fault whose place in the source is known. */
class PlacedFault extends Error {
  constructor(readonly fault: SourceFault, source: Stripped) {
    super(`:${locator(source)(fault.offset).join(":")}: ${fault.message}`);
  }
}

function placing<Result>(source: Stripped, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof SourceFault ? new PlacedFault(error, source) : error;
  }
}

interface Reading {
  translation: Translation;
  /** Whether it parses as an ES module, but only makes sense as CommonJS. */
  meantAsCommonJs: boolean;
}

function read(source: Stripped, format: Exclude<Format, "json">): Reading {
  const meter = new Meter(source.code);
  const outliner = new Outliner(locator(source));
  const declareFields = source.mappings === "" ? undefined : parameterFields(source.code, meter);
  const declared = placing(
    source,
    () =>
      parse(source.code, format === "converted" ? "commonjs" : format, (node) => {
        meter.visit(node);
        outliner.visit(node);
        declareFields?.(node);
      }),
  );
  return {
    translation: {
      kind: "translation",
      format,
      code: meter.result(),
      mappings: source.mappings,
      outline: JSON.stringify(outliner.outline(format)),
      usesWith: meter.usesWith,
      usesMeta: outliner.usesMeta,
    },
    meantAsCommonJs: outliner.looksLikeCommonJs && !outliner.hasModuleSyntax &&
      !declared.some((name) => COMMON_JS_NAMES.includes(name)),
  };
}

/** If both fail, the one that got further is more likely to be what the author meant. */
function either(first: () => Reading, second: () => Reading): Reading {
  try {
    return first();
  } catch (error) {
    if (!(error instanceof PlacedFault)) throw error;
    try {
      return second();
    } catch (other) {
      throw other instanceof PlacedFault && other.fault.offset <= error.fault.offset
        ? error
        : other;
    }
  }
}

/** Outside node_modules a file is an ES module, as in Deno, unless it plainly is CommonJS. */
function moduleFirst(asModule: () => Reading, asCommonJs: () => Reading): Reading {
  let fault: unknown;
  const reading = either(() => {
    try {
      return asModule();
    } catch (error) {
      throw fault = error;
    }
  }, asCommonJs);
  if (reading.meantAsCommonJs) return fault ? reading : asCommonJs();
  if (fault) throw fault;
  return reading;
}

function readAs(goal: Exclude<Dialect["goal"], "json">, stripped: (convert: boolean) => Stripped) {
  const asModule = (): Reading => read(stripped(false), "module");
  const asCommonJs = (): Reading => read(stripped(false), "commonjs");
  const converted = (): Reading => read(stripped(true), "converted");
  switch (goal) {
    case "module":
      return asModule();
    case "script":
      return read(stripped(false), "script");
    case "commonjs":
    case "library":
      return either(asCommonJs, converted);
    case "commonjs-first":
      return either(asCommonJs, asModule);
    case "module-first":
      return moduleFirst(asModule, asCommonJs);
  }
}

function translateJson(text: string): Translation {
  const outline = JSON.stringify(new Outliner(() => [1, 1]).outline("json"));
  const flags = { usesWith: false, usesMeta: false };
  return { kind: "translation", format: "json", code: text, mappings: "", outline, ...flags };
}

/** `lowered` is what esbuild made of the text, after an earlier outcome asked for that. */
export function translate(text: string, dialect: Dialect, lowered?: Stripped): Outcome {
  const { goal, typescript } = dialect;
  if (goal === "json") return translateJson(text);
  const stripped = (convert: boolean): Stripped =>
    lowered ?? placing({ code: text, mappings: "" }, () => strip(text, dialect, convert));
  // esbuild is given only what has been seen to parse, and so is not nested too deeply.
  const parses = (): boolean => {
    try {
      return !lowered && goal !== "script" &&
        !!strip(text, { ...dialect, typescript: true }, false);
    } catch {
      return false;
    }
  };
  if (typescript && mayHaveNamespace(text) && parses()) return { kind: "needs lowering" };
  try {
    const isOurs = goal === "library" && typescript;
    return (isOurs ? read(stripped(true), "converted") : readAs(goal, stripped)).translation;
  } catch (error) {
    const isDeep = error instanceof RangeError || /stack space/.test((error as Error).message);
    if (isDeep) return { kind: "fault", message: ": nested too deeply" };
    if (!(error instanceof PlacedFault)) throw error;
    const mayLower = mayHaveDecorator(text) && parses();
    return mayLower ? { kind: "needs lowering" } : { kind: "fault", message: error.message };
  }
}
