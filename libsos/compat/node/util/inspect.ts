// `util.inspect` and `util.format`, on the formatter that `console` has.

import { port } from "../../../worker/port.ts";
import type { Loose } from "../../support.ts";

const COLORS = "black red green yellow blue magenta cyan white".split(" ");
const capitalized = (word: string): string => word[0]!.toUpperCase() + word.slice(1);

/** The ANSI codes that turn each style on and off. */
const colors: Record<string, [number, number]> = {
  reset: [0, 0],
  bold: [1, 22],
  dim: [2, 22],
  italic: [3, 23],
  underline: [4, 24],
  blink: [5, 25],
  inverse: [7, 27],
  hidden: [8, 28],
  strikethrough: [9, 29],
  gray: [90, 39],
  grey: [90, 39],
  bgGray: [100, 49],
  ...Object.fromEntries(COLORS.flatMap((color, index) => [
    [color, [30 + index, 39]],
    [`${color}Bright`, [90 + index, 39]],
    [`bg${capitalized(color)}`, [40 + index, 49]],
    [`bg${capitalized(color)}Bright`, [100 + index, 49]],
  ])),
};

/** `inspect(value, options)` or `inspect(value, showHidden, depth, colors)` */
export function inspect(value: unknown, options?: Loose, depth?: number, colors?: boolean): string {
  const given = typeof options === "object" ? options : { showHidden: options, depth, colors };
  const chosen: Loose = {
    ...inspect.defaultOptions,
    quotes: ["'", '"', "`"],
    iterableLimit: Infinity,
  };
  for (const name of Object.keys(inspect.defaultOptions)) {
    if (given?.[name] !== undefined) chosen[name] = given[name];
  }
  for (const limit of ["depth", "maxArrayLength", "maxStringLength"]) chosen[limit] ??= Infinity;
  chosen.iterableLimit = chosen.maxArrayLength;
  chosen.strAbbreviateSize = chosen.maxStringLength;
  return port.inspect(value, chosen);
}

inspect.custom = Symbol.for("nodejs.util.inspect.custom");
inspect.colors = colors;
inspect.defaultOptions = {
  showHidden: false,
  depth: 2,
  colors: false,
  customInspect: true,
  showProxy: false,
  maxArrayLength: 100,
  maxStringLength: 10000,
  breakLength: 80,
  compact: 3,
  sorted: false,
  getters: false,
  numericSeparator: false,
};

function asJson(value: unknown): string {
  try {
    return `${JSON.stringify(value)}`;
  } catch (error) {
    if (/circular/i.test(`${error}`)) return "[Circular]";
    throw error;
  }
}

function asString(value: Loose, options: object): string {
  if (typeof value === "number" || typeof value === "bigint") return inspect(value);
  if (typeof value !== "object" || value === null) return String(value);
  const builtIn = [Object, Array, Error, Date, RegExp].map(({ prototype }) => prototype.toString);
  const describesItself = typeof value.toString === "function" && !builtIn.includes(value.toString);
  return describesItself ? String(value) : inspect(value, { ...options, depth: 0, colors: false });
}

function asNumber(value: unknown, convert: (value: Loose) => number): string {
  return typeof value === "symbol"
    ? "NaN"
    : inspect(typeof value === "bigint" ? value : convert(value));
}

const SPECIFIERS: Record<string, (value: unknown, options: object) => string> = {
  s: asString,
  d: (value) => asNumber(value, Number),
  i: (value) => asNumber(value, parseInt),
  f: (value) => asNumber(typeof value === "bigint" ? Number(value) : value, parseFloat),
  j: asJson,
  o: (value, options) =>
    inspect(value, { ...options, showHidden: true, showProxy: true, depth: 4 }),
  O: (value, options) => inspect(value, options),
  c: () => "",
};

export function formatWithOptions(options: object, ...values: unknown[]): string {
  const words: string[] = [];
  if (typeof values[0] === "string" && values.length > 1) {
    words.push((values.shift() as string).replace(/%([sdifjoOc%])/g, (specifier, letter) => {
      if (letter === "%") return "%";
      return values.length === 0 ? specifier : SPECIFIERS[letter]!(values.shift(), options);
    }));
  }
  for (const value of values) {
    words.push(typeof value === "string" ? value : inspect(value, options));
  }
  return words.join(" ");
}

export const format = (...values: unknown[]): string => formatWithOptions({}, ...values);
