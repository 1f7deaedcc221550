// Small things that the web's, Node's and Deno's APIs all need.

import { compatExports, createRequire } from "../loader/mod.ts";

/** A value from a library without types, or from a caller whose arguments have many shapes. */
// deno-lint-ignore no-explicit-any
export type Loose = any;

/** Loads one of Node's modules at this moment, for code that seldom needs it. */
export function builtin(name: string): Loose {
  return createRequire("/")(`node:${name}`);
}

/** Loads a file of this folder at this moment, by its path from here. */
export function compat<Exports>(file: string): Exports {
  return compatExports(file) as Exports;
}

/** An error with one of Node's codes. */
export function coded<Kind extends Error>(error: Kind, code: string): Kind & { code: string } {
  return Object.assign(error, { code });
}

export const NO_TLS = "it has no TLS, so use plain HTTP or TCP, and a proxy outside for TLS";

export function absence(name: string, cure = "docs/apis.md lists what it has"): Error {
  return coded(new Error(`SOS has no ${name}: ${cure}`), "ERR_NOT_IMPLEMENTED");
}

/** Stands for a function or a class that SOS lacks. It can be imported and extended, but not used. */
export function absent(name: string, cure?: string): Loose {
  function standIn(): never {
    throw absence(name, cure);
  }
  return Object.defineProperty(standIn, "name", { value: name.split(".").pop() });
}

/** Such stand-ins for the members of `owner` that `names` lists, between spaces. */
export function absentMembers(owner: string, names: string, cure?: string): Record<string, Loose> {
  return Object.fromEntries(
    names.trim().split(/\s+/).map((name) => [name, absent(`${owner}.${name}`, cure)]),
  );
}

/** Gives `holder` properties that are computed when first read, and can be assigned. */
export function defineLazily(holder: object, makers: Record<string, () => unknown>): void {
  for (const [name, make] of Object.entries(makers)) {
    const settle = (target: object, value: unknown): unknown => {
      const attributes = { writable: true, enumerable: true, configurable: true };
      Reflect.defineProperty(target, name, { value, ...attributes });
      return value;
    };
    Object.defineProperty(holder, name, {
      enumerable: true,
      configurable: true,
      get: () => settle(holder, make()),
      set(value) {
        settle(this, value);
      },
    });
  }
}

export const INSPECT = Symbol.for("Deno.customInspect");

/** Names a class of the web for `Object.prototype.toString`, and says what `console.log` shows. */
export function describeClass(Class: { name: string; prototype: object }, shown = ""): void {
  const attributes = { configurable: true, writable: true };
  Object.defineProperty(Class.prototype, Symbol.toStringTag, { ...attributes, value: Class.name });
  if (shown === "") return;
  Object.defineProperty(Class.prototype, INSPECT, {
    ...attributes,
    value(this: Loose, inspect: (value: unknown, options: object) => string, options: object) {
      const fields = Object.fromEntries(shown.split(" ").map((name) => [name, this[name]]));
      return `${this.constructor.name} ${inspect(fields, options)}`;
    },
  });
}
