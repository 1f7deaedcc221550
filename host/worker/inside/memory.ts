// The limit on a worker's memory: its heap and its array buffers together.
//
// The meter looks at the total about once a millisecond. That is too late for a built-in that
// takes gigabytes in one step, so in a guest's program those announce their size first.

import { disguise } from "./disguise.ts";
import { isAnyArrayBuffer, memoryUsage } from "./engine.ts";
import { replace, replaceConstructor, replaceMethod } from "./lockdown.ts";
import { bufferBytes, TypedArray, viewBytes, viewLength } from "./sizes.ts";

const { apply, construct } = Reflect;
const { isView } = ArrayBuffer;
const arrayFrom = Array.from.bind(Array);
const RealArrayBuffer = ArrayBuffer;
const detach = ArrayBuffer.prototype.transfer;

const MEBIBYTE = 2 ** 20;
const GIBIBYTE = 2 ** 30;
const POINTER_BYTES = 8;

export class MemoryLimit {
  #limit: number;
  readonly #fail: (reason: string) => never;
  /** What the runtime itself holds, which the program is not charged for. */
  #baseline = total();
  /** The least total since then, which is below the baseline once older garbage has gone. */
  #lowest = this.#baseline;
  #peak = 0;
  /** Bytes announced since the last check. */
  #announced = 0;
  /** Bytes that V8 leaves out of its total: shared and resizable buffers. They never come back. */
  #unseen = 0;

  /** `onPeak` is told the most that the program has been seen to hold, garbage included. */
  constructor(
    limit: number,
    fail: (reason: string) => never,
    private readonly onPeak: (bytes: number) => void = () => {},
  ) {
    this.#limit = limit;
    this.#fail = fail;
  }

  get baseline(): number {
    return this.#baseline;
  }

  /** Starts counting afresh, from what the worker holds now. */
  rebase(limit: number = this.#limit): void {
    this.#limit = limit;
    this.#baseline = this.#lowest = total();
    this.#announced = this.#unseen = this.#peak = 0;
    this.onPeak(0);
  }

  /** Whether all that the worker holds, garbage aside, is within `bytes`. */
  fits(bytes: number): boolean {
    return this.#unseen === 0 && fitsOnceCollected(bytes, this.#limit);
  }

  /** Fails the thread unless what it holds, and `extra` bytes more, are within the limit. */
  check(extra = 0): void {
    this.#announced = 0;
    const allowed = this.#limit + this.#baseline - this.#unseen - extra;
    const now = total();
    if (now < this.#lowest) this.#lowest = now;
    const held = now - this.#lowest + this.#unseen + (extra > 0 && now <= allowed ? extra : 0);
    if (held > this.#peak) this.onPeak(this.#peak = held);
    if (now <= allowed) return;
    if (allowed > 0 && fitsOnceCollected(allowed, this.#limit)) return;
    this.#fail(`out of memory: over its limit of ${this.#limit / MEBIBYTE} MiB`);
  }

  /** To be called before `bytes` are allocated in one go. */
  announce(bytes: number): void {
    if (isPossible(bytes) && (this.#announced += bytes) >= MEBIBYTE) this.check(bytes);
  }

  announceUnseen(bytes: number): void {
    this.announce(bytes);
    if (isPossible(bytes)) this.#unseen += bytes;
  }
}

/** V8 throws a RangeError for more than any address space holds. */
function isPossible(bytes: number): boolean {
  return bytes > 0 && bytes < 2 ** 50;
}

function total(): number {
  const usage = memoryUsage();
  return usage.heapUsed + usage.external;
}

/**
 * Nothing asks V8 for a collection, but it makes one whenever array buffers exceed its own limit,
 * which lies a gibibyte or two above ours. Untouched, the ballast costs the host nothing.
 */
function fitsOnceCollected(allowed: number, limit: number, ballast = 0): boolean {
  if (total() - ballast <= allowed) return true;
  if (ballast > limit + 4 * GIBIBYTE) return false;
  const weight = new RealArrayBuffer(GIBIBYTE);
  try {
    return fitsOnceCollected(allowed, limit, ballast + GIBIBYTE);
  } finally {
    apply(detach, weight, [0]);
  }
}

type Method = (this: unknown, ...values: unknown[]) => unknown;

/** Runs `before` ahead of a built-in method. It may replace arguments by their converted values. */
function precede(
  holder: object,
  name: string,
  before: (self: unknown, values: unknown[]) => void,
): void {
  const real = Reflect.get(holder, name) as Method;
  replaceMethod(holder, name, (self, values) => {
    before(self, values);
    return apply(real, self, values);
  });
}

/** Converts the first argument once, so that a `valueOf` cannot give two answers. */
function sizeArgument(values: unknown[]): number {
  return values.length === 0 || values[0] === undefined ? 0 : values[0] = +(values[0] as number);
}

function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return typeof value === "function" || (typeof value === "object" && value !== null);
}

function guardTypedArrays(memory: MemoryLimit): void {
  for (const name of Object.getOwnPropertyNames(globalThis)) {
    if (!name.endsWith("Array")) continue;
    const Real = Reflect.get(globalThis, name) as typeof Uint8Array;
    if (Object.getPrototypeOf(Real) !== TypedArray) continue;
    const width = Real.BYTES_PER_ELEMENT;
    replaceConstructor(name, (values, target) => {
      const source = values.length === 0 ? 0 : values[0];
      if (!isObject(source)) memory.announce(sizeArgument(values) * width);
      else if (isView(source)) memory.announce(lengthOfView(source) * width);
      else if (!isAnyArrayBuffer(source)) {
        // Its length may change once it has been asked, so it is copied to the heap first.
        memory.announce((source.length as number) * width);
        values[0] = arrayFrom(source as unknown as ArrayLike<unknown>);
      }
      return construct(Real, values, target);
    });
  }
  for (const name of ["toReversed", "toSorted", "with"]) {
    precede(TypedArray.prototype, name, (self) => memory.announce(viewBytes(self)));
  }
}

function lengthOfView(view: unknown): number {
  try {
    return viewLength(view);
  } catch {
    return 0; // A DataView has no elements.
  }
}

function guardBuffers(memory: MemoryLimit): void {
  for (const Real of [ArrayBuffer, SharedArrayBuffer]) {
    const shared = Real !== RealArrayBuffer;
    replaceConstructor(Real.name, (values, target) => {
      const size = sizeArgument(values);
      const most = values.length > 1 && isObject(values[1]) ? values[1].maxByteLength : undefined;
      const maxByteLength = most === undefined ? undefined : +(most as number);
      if (shared || maxByteLength !== undefined) memory.announceUnseen(maxByteLength ?? size);
      else memory.announce(size);
      return construct(Real, [size, { maxByteLength }], target);
    });
  }
  for (const name of ["transfer", "transferToFixedLength"]) {
    precede(ArrayBuffer.prototype, name, (self, values) => {
      memory.announce(sizeArgument(values) - bufferBytes(self));
    });
  }
}

/** V8 aborts the process, rather than throwing, when these make too many pieces of a string. */
function guardStrings(memory: MemoryLimit): void {
  const LONG = 2 ** 26;
  for (const name of ["split", "match", "replace", "replaceAll"]) {
    const real = Reflect.get(String.prototype, name) as Method;
    const callReal = Function.prototype.call.bind(real) as Method;
    // Programs call these all the time, so this guard makes no list of its arguments.
    const { standIn } = {
      standIn(this: unknown, first: unknown, second: unknown): unknown {
        if (typeof this === "string" && this.length > LONG) {
          memory.check(this.length * POINTER_BYTES);
        }
        return callReal(this, first, second);
      },
    };
    replace(String.prototype, name, disguise(standIn, real));
  }
}

/** Makes the built-ins that allocate in bulk answer to `memory`. */
export function guardAllocations(memory: MemoryLimit): void {
  guardTypedArrays(memory);
  guardBuffers(memory);
  guardStrings(memory);
}
