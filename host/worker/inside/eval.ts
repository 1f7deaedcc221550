// `eval` and the four function constructors, which meter their text before V8 compiles it.
//
// The real ones are kept here, out of reach. So every `eval` is indirect: its text sees the globals
// and not the caller's variables.

import { disguise } from "./disguise.ts";
import { replace, replaceMethod } from "./lockdown.ts";

const { defineProperty, getPrototypeOf, setPrototypeOf } = Object;
const { apply, construct } = Reflect;
const { indexOf, slice } = String.prototype;

type Meter = (script: string) => string;

const KINDS = {
  "function": function () {},
  "async function": async function () {},
  "function*": function* () {},
  "async function*": async function* () {},
};

const BODY_START = "\n) {";
const BODY_END = "\n})";

const find = (text: string, from: number): number => apply(indexOf, text, ["\n", from]);
const cut = (text: string, start: number, end: number): string => apply(slice, text, [start, end]);

/** The parameters and the body of a function, each with its steps. */
function meterParts(meter: Meter, keywords: string, parameters: string, body: string): string[] {
  const start = `(${keywords}(`;
  const code = meter(`${start}${parameters}${BODY_START}\n${body}${BODY_END}`);
  // The meter adds no line, so the parameters end at the same line break as before.
  let end = find(code, 0);
  for (let at = find(parameters, 0); at >= 0; at = find(parameters, at + 1)) {
    end = find(code, end + 1);
  }
  // V8 puts the line break before the body back.
  const bodyAt = find(code, end + 1);
  const firstStep = cut(code, end + BODY_START.length, bodyAt);
  return [cut(code, start.length, end), firstStep + cut(code, bodyAt + 1, -BODY_END.length)];
}

function replaceFunctionConstructor(meter: Meter, keywords: string, prototype: object): void {
  const Real = prototype.constructor;
  function StandIn(...values: unknown[]): unknown {
    let parameters = "";
    for (let index = 0; index < values.length - 1; index++) {
      parameters += `${index === 0 ? "" : ","}${values[index]}`;
    }
    const body = values.length === 0 ? "" : `${values[values.length - 1]}`;
    // This one is never called. It checks that neither part reaches into the other.
    construct(Real, [parameters, body]);
    return construct(Real, meterParts(meter, keywords, parameters, body), new.target ?? StandIn);
  }
  defineProperty(StandIn, "prototype", { value: prototype, writable: false });
  defineProperty(prototype, "constructor", { value: disguise(StandIn, Real) });
  if (prototype !== Function.prototype) setPrototypeOf(StandIn, Function.prototype.constructor);
}

export function replaceCompilers(meter: Meter): void {
  for (const [keywords, example] of Object.entries(KINDS)) {
    replaceFunctionConstructor(meter, keywords, getPrototypeOf(example));
  }
  replace(globalThis, "Function", Function.prototype.constructor);
  const realEval = eval;
  replaceMethod(globalThis, "eval", (_, values) => {
    const text = values.length === 0 ? undefined : values[0];
    return typeof text === "string" ? realEval(meter(text)) : text;
  });
}
