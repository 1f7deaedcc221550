/** Moving one register to or from checked memory. Sizes are logarithms: 0 is a byte. */

import { type Emitter, Load, Store, type Window } from "../code/mod.ts";
import { i16x8, i32x4, i8x16, v128 } from "../code/mod.ts";

export interface Transfer {
  readonly size: number;
  readonly isStore: boolean;
  move(e: Emitter, memory: Window, offset: number, t: number): void;
}

type Move = Transfer["move"];

const sized = (isStore: boolean, moves: Move[]): Transfer[] =>
  moves.map((move, size) => ({ size, isStore, move }));

export const STORES = sized(
  true,
  [Store.i64_8, Store.i64_16, Store.i64_32, Store.i64].map((store) => (e, memory, offset, t) =>
    memory.store(store, offset, e.x(t))
  ),
);

export const UNSIGNED_LOADS = sized(
  false,
  [Load.i64_8_u, Load.i64_16_u, Load.i64_32_u, Load.i64].map((load) => (e, memory, offset, t) =>
    e.setX(t, memory.load(load, offset))
  ),
);

/** Loads that sign-extend to 64 bits. */
export const SIGNED_LOADS = sized(
  false,
  [Load.i64_8_s, Load.i64_16_s, Load.i64_32_s].map((load) => (e, memory, offset, t) =>
    e.setX(t, memory.load(load, offset))
  ),
);

/** Loads that sign-extend to 32 bits. */
export const SIGNED_WORD_LOADS = sized(
  false,
  [Load.i32_8_s, Load.i32_16_s].map((load) => (e, memory, offset, t) =>
    e.setW(t, memory.load(load, offset))
  ),
);

export const VECTOR_STORES = sized(true, [
  (e, memory, at, t) => memory.store(Store.i32_8, at, i32x4.extract_lane(e.vector(t), 0)),
  (e, memory, at, t) => memory.store(Store.i32_16, at, i32x4.extract_lane(e.vector(t), 0)),
  (e, memory, at, t) => memory.store(Store.f32, at, e.single(t)),
  (e, memory, at, t) => memory.store(Store.f64, at, e.double(t)),
  (e, memory, at, t) => memory.store(Store.v128, at, e.vector(t)),
]);

export const VECTOR_LOADS = sized(false, [
  (e, memory, at, t) =>
    e.setVector(t, i8x16.replace_lane(v128.zero, 0, memory.load(Load.i32_8_u, at))),
  (e, memory, at, t) =>
    e.setVector(t, i16x8.replace_lane(v128.zero, 0, memory.load(Load.i32_16_u, at))),
  (e, memory, at, t) => e.setVector(t, memory.load(Load.v128_32_zero, at)),
  (e, memory, at, t) => e.setVector(t, memory.load(Load.v128_64_zero, at)),
  (e, memory, at, t) => e.setVector(t, memory.load(Load.v128, at)),
]);
