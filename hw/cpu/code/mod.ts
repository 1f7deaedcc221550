/** The language in which instructions are written: all that a file of rows imports. */

export { Emitter, Window } from "./emitter.ts";
export { Condition, FlagsKind } from "./flags.ts";
export { Helper, type HelperContext } from "./helper.ts";
export { Load, Store, Table } from "./memory.ts";
export { type Fields, type Row, row, signed } from "./row.ts";
export { f32, f64, type FloatOperators, i32, i64, type IntegerOperators } from "./scalar.ts";
export { Type, wide } from "./value.ts";
export type { Binary, F32, F64, I32, I64, Operand, Unary, V128, Value } from "./value.ts";
export { f32x4, f64x2, i16x8, i32x4, i64x2, i8x16, v128 } from "./vector.ts";
