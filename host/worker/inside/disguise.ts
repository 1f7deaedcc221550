// Keeps the meter and the guards out of what a program sees of its functions.

import { RESERVED_PREFIX, withoutMeter } from "../metered_text.ts";

const { defineProperty, getOwnPropertyDescriptor } = Object;
const { apply } = Reflect;
const { get: weakGet, set: weakSet } = WeakMap.prototype;
const { includes } = String.prototype;
const realToString = Function.prototype.toString;

/** The text of the built-in that each stand-in replaces. */
const texts = new WeakMap<object, string>();

function textOf(target: unknown): string {
  return apply(weakGet, texts, [target]) ?? withoutMeter(apply(realToString, target, []));
}

/** Gives `standIn` the name, the length and the text of the built-in `real`. */
export function disguise<StandIn extends object>(standIn: StandIn, real: object): StandIn {
  for (const key of ["length", "name"]) {
    defineProperty(standIn, key, getOwnPropertyDescriptor(real, key)!);
  }
  apply(weakSet, texts, [standIn, textOf(real)]);
  return standIn;
}

export function hideMeterAndGuards(): void {
  const { prototype } = Function;
  const realCaller = getOwnPropertyDescriptor(prototype, "caller")!.get!;
  const standIns = {
    toString(this: unknown): string {
      return textOf(this);
    },
    /** A sloppy function can ask who called it, and must not be given a function of Deno's. */
    caller(this: unknown): unknown {
      const caller = apply(realCaller, this, []);
      const text = caller === null ? "" : apply(realToString, caller, []);
      return apply(includes, text, [RESERVED_PREFIX]) ? caller : null;
    },
  };
  defineProperty(prototype, "toString", { value: disguise(standIns.toString, realToString) });
  defineProperty(prototype, "caller", { get: disguise(standIns.caller, realCaller) });
}
