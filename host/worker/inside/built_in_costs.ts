// What the language's built-ins cost under the virtual clock.
//
// The meter counts the steps of a program's own code, and a call of a built-in would be one step
// however much it did. So each built-in whose work grows with its data gets a stand-in that charges
// for the size of that work. The rates are a model, like those of kernel/costs.ts. A call that does
// less than one step's worth of work is free.
//
// A stand-in must not run any of the program's code, so sizes are read without getters or proxies.

import { STEP_NANOSECONDS } from "../image.ts";
import { is } from "./engine.ts";
import { replaceConstructor, replaceMethod } from "./lockdown.ts";
import { bufferBytes, getter, TypedArray, viewBytes, viewLength } from "./sizes.ts";

const { apply, construct, getOwnPropertyDescriptor } = Reflect;
const { hasOwn } = Object;
const { isArray } = Array;
const { floor, log2, max } = Math;

/** Nanoseconds for each. */
const Rate = {
  /** Of memory that is copied or filled, as in the kernel. */
  byte: 1 / 16,
  /** That is searched, matched or converted. */
  character: 1,
  /** Of an array, that is moved or looked at. */
  element: 1,
  comparison: 2,
  /** Of JSON, written or read. */
  json: 4,
  /** Of a map, a set or an object, or a piece that is allocated by itself. */
  entry: 10,
} as const;

type Method = (this: unknown, ...values: unknown[]) => unknown;
/** In nanoseconds. There is no `result` if the call threw. */
type Cost = (self: unknown, first: unknown, result: unknown) => number;

const mapSize = getter(Map.prototype, "size");
const setSize = getter(Set.prototype, "size");

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null && !is("Proxy", value);
}

function ownValue(object: object, key: string): unknown {
  const property = getOwnPropertyDescriptor(object, key);
  return property && hasOwn(property, "value") ? property.value : undefined;
}

/** Its characters, elements or entries. */
function sizeOf(value: unknown): number {
  if (typeof value === "string") return value.length;
  if (!isObject(value)) return 0;
  if (isArray(value)) return value.length;
  if (is("TypedArray", value)) return viewLength(value);
  if (is("Map", value)) return mapSize(value);
  if (is("Set", value)) return setSize(value);
  const length = ownValue(value, "length");
  return typeof length === "number" && length > 0 && length < 2 ** 32 ? length : 0;
}

function bytesOf(value: unknown): number {
  if (is("TypedArray", value)) return viewBytes(value);
  return is("ArrayBuffer", value) ? bufferBytes(value) : 0;
}

const ofSelf = (rate: number): Cost => (self) => rate * sizeOf(self);
const ofFirst = (rate: number): Cost => (_, first) => rate * sizeOf(first);
const ofResult = (rate: number): Cost => (_self, _first, result) => rate * sizeOf(result);
const bytesOfResult: Cost = (_self, _first, result) => Rate.byte * bytesOf(result);

/** A function that compares is the program's own code, and is metered besides. */
const sorting: Cost = (self) => Rate.comparison * sizeOf(self) * log2(max(1, sizeOf(self)));

/** Copying between typed arrays moves memory. From anything else, each element is converted. */
function copying(source: unknown): number {
  return is("TypedArray", source) ? Rate.byte * viewBytes(source) : Rate.element * sizeOf(source);
}

/** For methods that may start anywhere and stop early, and so need all their arguments. */
type RangeCost = (self: unknown, values: unknown[], result: unknown) => number;

function indexAt(values: unknown[], at: number, size: number, otherwise: number): number {
  const value = at < values.length ? values[at] : undefined;
  if (typeof value !== "number" || value !== value) return otherwise;
  return value < 0 ? max(0, size + value) : value < size ? value : size;
}

/** The length of the range that the arguments from `at` on give, as in `fill(value, start, end)`. */
function rangeLength(self: unknown, values: unknown[], at: number): number {
  const size = sizeOf(self);
  return max(0, indexAt(values, at + 1, size, size) - indexAt(values, at, size, 0));
}

const searching: RangeCost = (self, values, result) => {
  const size = sizeOf(self);
  const end = typeof result === "number" && result >= 0 ? result : size;
  return Rate.element * (end - indexAt(values, 1, size, 0));
};

const searchingBack: RangeCost = (self, values, result) => {
  const size = sizeOf(self);
  return Rate.element *
    (indexAt(values, 1, size, size) - (typeof result === "number" ? result : 0));
};

function names(text: string): string[] {
  return text.split(" ");
}

class BuiltIns {
  constructor(private readonly charge: (steps: number) => void) {}

  spend(nanoseconds: number): void {
    if (nanoseconds >= STEP_NANOSECONDS) this.charge(floor(nanoseconds / STEP_NANOSECONDS));
  }

  ranges(holder: object, methods: string, cost: RangeCost): void {
    for (const name of names(methods)) {
      const real = Reflect.get(holder, name) as Method;
      replaceMethod(holder, name, (self, values) => {
        let result: unknown;
        try {
          return result = apply(real, self, values);
        } finally {
          this.spend(cost(self, values, result));
        }
      });
    }
  }

  methods(holder: object, methods: string, cost: Cost): void {
    this.ranges(
      holder,
      methods,
      (self, values, result) => cost(self, values.length > 0 ? values[0] : undefined, result),
    );
  }

  constructors(globals: string[], cost: (first: unknown, result: object) => number): void {
    for (const name of globals) {
      const Real = Reflect.get(globalThis, name) as new (...values: unknown[]) => object;
      replaceConstructor(name, (values, target) => {
        const result = construct(Real, values, target);
        this.spend(cost(values.length > 0 ? values[0] : undefined, result));
        return result;
      });
    }
  }
}

function chargeArrays(builtIns: BuiltIns): void {
  for (const prototype of [Array.prototype, TypedArray.prototype]) {
    builtIns.methods(prototype, "sort toSorted", sorting);
    builtIns.methods(prototype, "reverse toReversed", ofSelf(Rate.element));
    builtIns.methods(prototype, "join", ofResult(Rate.character));
    builtIns.ranges(prototype, "indexOf includes", searching);
    builtIns.ranges(prototype, "lastIndexOf", searchingBack);
  }
  builtIns.methods(Array, "from", ofResult(Rate.entry));
  builtIns.methods(Array.prototype, "concat flat slice toSpliced with", ofResult(Rate.element));
  builtIns.methods(Array.prototype, "unshift", ofSelf(Rate.element));
  builtIns.ranges(Array.prototype, "fill copyWithin", (self, values) => {
    return Rate.element * rangeLength(self, values, 1);
  });
  builtIns.ranges(Array.prototype, "splice", (self, values, removed) => {
    const size = sizeOf(self);
    return Rate.element * (size - indexAt(values, 0, size, 0) + sizeOf(removed));
  });

  builtIns.methods(TypedArray, "from", ofResult(Rate.element));
  builtIns.methods(TypedArray.prototype, "slice with", bytesOfResult);
  builtIns.methods(TypedArray.prototype, "set", (_, source) => copying(source));
  builtIns.ranges(TypedArray.prototype, "fill copyWithin", (self, values) => {
    return Rate.byte * bytesOf(self) * rangeLength(self, values, 1) / sizeOf(self);
  });
  builtIns.methods(ArrayBuffer.prototype, "slice", bytesOfResult);
  const views = Object.getOwnPropertyNames(globalThis).filter((name) =>
    name.endsWith("Array") && Object.getPrototypeOf(Reflect.get(globalThis, name)) === TypedArray
  );
  builtIns.constructors(views, (source, view) => {
    return typeof source === "number" ? Rate.byte * viewBytes(view) : copying(source);
  });
  builtIns.constructors(["ArrayBuffer"], (_, buffer) => Rate.byte * bufferBytes(buffer));
}

function chargeText(builtIns: BuiltIns): void {
  const { prototype } = String;
  const converting = "normalize toLowerCase toUpperCase toLocaleLowerCase toLocaleUpperCase";
  builtIns.methods(prototype, `${converting} isWellFormed toWellFormed`, ofSelf(Rate.character));
  builtIns.methods(prototype, "repeat padStart padEnd", ofResult(Rate.byte));
  builtIns.ranges(prototype, "indexOf includes", searching);
  builtIns.ranges(prototype, "lastIndexOf", searchingBack);
  builtIns.methods(prototype, "replace replaceAll", ofSelf(Rate.character));
  builtIns.methods(prototype, "split", (self, _, pieces) => {
    return Rate.character * sizeOf(self) + Rate.entry * sizeOf(pieces);
  });
  builtIns.methods(JSON, "parse", ofFirst(Rate.json));
  builtIns.methods(JSON, "stringify", ofResult(Rate.json));
  const escaping = "encodeURI encodeURIComponent decodeURI decodeURIComponent atob btoa";
  builtIns.methods(globalThis, escaping, ofFirst(Rate.character));
  builtIns.methods(TextEncoder.prototype, "encode encodeInto", ofFirst(Rate.character));
  builtIns.methods(TextDecoder.prototype, "decode", ofResult(Rate.character));
}

/** Every use of a regular expression goes through `exec`. It costs the text that it passes over. */
function chargeMatching(builtIns: BuiltIns): void {
  const { exec } = RegExp.prototype;
  const isSticky = getter(RegExp.prototype, "sticky");
  const isGlobal = getter(RegExp.prototype, "global");
  replaceMethod(RegExp.prototype, "exec", (self, values) => {
    const lastIndex = is("RegExp", self) ? (self as RegExp).lastIndex : 0;
    const match = apply(exec, self, values) as RegExpExecArray | null;
    const resumes = typeof lastIndex === "number" && (isSticky(self) || isGlobal(self));
    const start = resumes ? lastIndex : 0;
    const textLength = values.length > 0 && typeof values[0] === "string" ? values[0].length : 0;
    const end = match ? match.index + match[0].length : isSticky(self) ? start : textLength;
    builtIns.spend(Rate.character * (end - start));
    return match;
  });
}

function chargeCollections(builtIns: BuiltIns): void {
  builtIns.constructors(["Map", "Set"], (_, made) => Rate.entry * sizeOf(made));
  builtIns.methods(Object, "keys values entries", ofResult(Rate.entry));
  builtIns.methods(Object, "fromEntries", ofFirst(Rate.entry));
  const combining = "union intersection difference symmetricDifference";
  builtIns.methods(Set.prototype, combining, ofSelf(Rate.entry));
  builtIns.methods(globalThis, "structuredClone", (_, value) => {
    return bytesOf(value) > 0 ? Rate.byte * bytesOf(value) : Rate.entry * sizeOf(value);
  });
}

/** `charge` spends the time of so many steps, and may give the core away meanwhile. */
export function chargeForBuiltIns(charge: (steps: number) => void): void {
  // Setting up uses the stand-ins that are in place by then, and that is not the program's work.
  let isReady = false;
  const builtIns = new BuiltIns((steps) => isReady && charge(steps));
  chargeArrays(builtIns);
  chargeCollections(builtIns);
  chargeMatching(builtIns);
  chargeText(builtIns);
  isReady = true;
}
