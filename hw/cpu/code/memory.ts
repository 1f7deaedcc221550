/** WebAssembly's loads and stores, and the constant tables that instructions may look into. */

import { State, VECTOR_SIZE } from "../layout.ts";
import { i32 } from "./scalar.ts";
import { apply, type I32, Immediate, Operator, Type, type Value } from "./value.ts";
import { VECTOR_PREFIX } from "./vector.ts";

const { i32: W, i64: X, f32: S, f64: D, v128: V } = Type;

export type Load<T extends Type = Type> = Operator & { readonly result: T };
export type Store<T extends Type = Type> = Operator & { readonly parameters: readonly [Type, T] };

function load<T extends Type>(code: number, type: T): Load<T> {
  return new Operator(code, [W], type, Immediate.memory) as Load<T>;
}

function store<T extends Type>(code: number, type: T): Store<T> {
  return new Operator(code, [W, type], undefined, Immediate.memory) as Store<T>;
}

const vectorLoad = (code: number) => load(VECTOR_PREFIX + code, V);

export const Load = {
  i32: load(0x28, W),
  i64: load(0x29, X),
  f32: load(0x2a, S),
  f64: load(0x2b, D),
  i32_8_s: load(0x2c, W),
  i32_8_u: load(0x2d, W),
  i32_16_s: load(0x2e, W),
  i32_16_u: load(0x2f, W),
  i64_8_s: load(0x30, X),
  i64_8_u: load(0x31, X),
  i64_16_s: load(0x32, X),
  i64_16_u: load(0x33, X),
  i64_32_s: load(0x34, X),
  i64_32_u: load(0x35, X),
  v128: vectorLoad(0x00),
  v128_8_splat: vectorLoad(0x07),
  v128_16_splat: vectorLoad(0x08),
  v128_32_splat: vectorLoad(0x09),
  v128_64_splat: vectorLoad(0x0a),
  v128_32_zero: vectorLoad(0x5c),
  v128_64_zero: vectorLoad(0x5d),
};

export const Store = {
  i32: store(0x36, W),
  i64: store(0x37, X),
  f32: store(0x38, S),
  f64: store(0x39, D),
  i32_8: store(0x3a, W),
  i32_16: store(0x3b, W),
  i64_8: store(0x3c, X),
  i64_16: store(0x3d, X),
  i64_32: store(0x3e, X),
  v128: store(VECTOR_PREFIX + 0x0b, V),
};

/** The load of a whole value of each type. */
export const WHOLE_LOAD: Record<Type, Load> = {
  [W]: Load.i32,
  [X]: Load.i64,
  [S]: Load.f32,
  [D]: Load.f64,
  [V]: Load.v128,
};

/** The store of a whole value of each type. */
export const WHOLE_STORE: Record<Type, Store> = {
  [W]: Store.i32,
  [X]: Store.i64,
  [S]: Store.f32,
  [D]: Store.f64,
  [V]: Store.v128,
};

/** A load as a pure value: for memory that does not change while the value is in use. */
export function peek<T extends Type>(load: Load<T>, offset: number, base?: I32): Value<T> {
  return apply(load, base ?? i32.const(0), undefined, undefined, offset);
}

/** Constant data in the processor's memory. Make tables at module level, before any `Cpu`. */
export class Table {
  static readonly all: Table[] = [];
  static #next: number = State.tables;
  readonly address: number = Table.#next;
  readonly bytes: Uint8Array;

  constructor(contents: ArrayBufferView) {
    this.bytes = new Uint8Array(contents.buffer, contents.byteOffset, contents.byteLength);
    Table.#next += Math.ceil(contents.byteLength / VECTOR_SIZE) * VECTOR_SIZE;
    if (Table.#next > State.end) throw new RangeError("the constant tables are full");
    Table.all.push(this);
  }

  /** What is at a byte offset, which must be inside the table. */
  at<T extends Type>(load: Load<T>, offset: I32): Value<T> {
    return peek(load, this.address, offset);
  }
}
