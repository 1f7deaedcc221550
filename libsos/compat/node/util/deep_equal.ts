// Deep equality, by the rules that Node's `assert` documents.

import { port } from "../../../worker/port.ts";
import { equalBytes, isBinary, viewBytes } from "../../bytes.ts";
import type { Loose } from "../../support.ts";

const isObject = (value: unknown): boolean => typeof value === "object" && value !== null;
const tagOf = (value: unknown): string => Object.prototype.toString.call(value);
const isEnumerable = (value: object, key: PropertyKey): boolean =>
  Object.prototype.propertyIsEnumerable.call(value, key);

export const looselyEqual = (a: unknown, b: unknown): boolean => a == b || (a !== a && b !== b);

export function isDeepEqual(left: unknown, right: unknown, strict: boolean): boolean {
  /** The pairs that are being compared. Met again, in a cycle, they count as equal. */
  const open = new Map<object, Set<object>>();

  function equal(a: Loose, b: Loose): boolean {
    if (Object.is(a, b)) return true;
    if (!isObject(a) || !isObject(b)) {
      return !strict && !isObject(a) && !isObject(b) && looselyEqual(a, b);
    }
    if (strict && Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
    if (tagOf(a) !== tagOf(b)) return false;
    const partners = open.get(a) ?? new Set();
    if (partners.has(b)) return true;
    open.set(a, partners.add(b));
    const result = equalContents(a, b) && equalProperties(a, b);
    partners.delete(b);
    return result;
  }

  /** What is not in enumerable properties. */
  function equalContents(a: Loose, b: Loose): boolean {
    if (Array.isArray(a)) return a.length === b.length;
    if (isBinary(a)) return equalBytes(viewBytes(a), viewBytes(b));
    if (port.is("Date", a) || port.is("BoxedPrimitive", a)) {
      return Object.is(a.valueOf(), b.valueOf());
    }
    if (port.is("RegExp", a)) return `${a}` === `${b}` && a.lastIndex === b.lastIndex;
    if (port.is("Set", a) || port.is("Map", a)) return a.size === b.size && equalEntries(a, b);
    if (a instanceof Error) {
      return ["name", "message", "cause", "errors"].every((key) =>
        equal(Reflect.get(a, key), b[key])
      );
    }
    if (a instanceof URL) return a.href === b.href;
    return !["WeakMap", "WeakSet", "Promise"].some((kind) => port.is(kind, a));
  }

  /** In any order. A set's entries are its values twice. */
  function equalEntries(a: Map<unknown, unknown>, b: Map<unknown, unknown>): boolean {
    const unmatched = new Map(b.entries());
    for (const [key, value] of a.entries()) {
      const match = unmatched.has(key) && equal(value, unmatched.get(key))
        ? [key]
        : unmatched.entries().find(([other, its]) => equal(key, other) && equal(value, its));
      if (match === undefined) return false;
      unmatched.delete(match[0]);
    }
    return true;
  }

  function keysOf(value: object): PropertyKey[] {
    if (ArrayBuffer.isView(value) || value instanceof URL) return [];
    return strict
      ? Reflect.ownKeys(value).filter((key) => isEnumerable(value, key))
      : Object.keys(value);
  }

  function equalProperties(a: Loose, b: Loose): boolean {
    const keys = keysOf(a);
    return keys.length === keysOf(b).length &&
      keys.every((key) => isEnumerable(b, key) && equal(a[key], b[key]));
  }

  return equal(left, right);
}
