/** Scalar floating point: its rows of the decode table. */

import {
  type Emitter,
  f32,
  f64,
  FlagsKind,
  type I32,
  i32,
  type I64,
  i64,
  i64x2,
  type Row,
  row,
  type Value,
} from "../code/mod.ts";
import { bothSigns, group } from "../simd/encoding.ts";
import { keepLow } from "../simd/shuffles.ts";
import * as arithmetic from "./arithmetic.ts";
import {
  convertExactly,
  doubleToSingle,
  fromFixed,
  halfToSingle,
  roundToIntegral,
  singleToDouble,
  singleToHalf,
  toFixed,
} from "./conversions.ts";
import type { Fixed } from "./exact/conversions.ts";
import { DOUBLE, HALF } from "./exact/format.ts";
import { Rounding } from "./exact/status.ts";
import { type Floats, SCALAR_DOUBLE, SCALAR_SINGLE } from "./floats.ts";
import { expandImmediate } from "./immediate.ts";

/** The values of the `type` field. ARMv8.0 has half precision only in FCVT. */
const Precision = { single: 0, double: 1, half: 3 } as const;

function scalarOf(e: Emitter, type: number): Floats {
  return [SCALAR_SINGLE, SCALAR_DOUBLE][type] ?? e.unallocated();
}

/** The bits of Sn or Dn. */
function bitsOf(e: Emitter, f: Floats, n: number): I64 {
  return f.format === DOUBLE
    ? i64.reinterpret_f64(e.double(n))
    : i64.extend_i32_u(i32.reinterpret_f32(e.single(n)));
}

function writeBits(e: Emitter, f: Floats, d: number, bits: I64): void {
  if (f.format === DOUBLE) e.setDouble(d, f64.reinterpret_i64(bits));
  else e.setSingle(d, f32.reinterpret_i32(i32.wrap_i64(bits)));
}

const oneSource = group("00011110 type:2 1 opcode:6 10000 n:5 d:5");

function unary(name: string, opcode: number, operation: arithmetic.Unary): Row {
  return oneSource(name, { opcode }, (e, { type, n, d }) => {
    const f = scalarOf(e, type);
    f.write(e, d, operation(e, f, f.read(e, n)));
  });
}

function rounder(name: string, opcode: number, rounding: Rounding, reportsInexact = false): Row {
  return unary(name, opcode, (e, f, a) => roundToIntegral(e, f, a, rounding, reportsInexact));
}

function converter(
  from: keyof typeof Precision,
  to: keyof typeof Precision,
  emit: (e: Emitter, n: number, d: number) => void,
): Row {
  const fixed = { type: Precision[from], opcode: 0b000100 | Precision[to] };
  return oneSource(`fcvt ${from} to ${to}`, fixed, (e, { n, d }) => emit(e, n, d));
}

const oneSourceRows = [
  unary("fmov", 0b000000, (_e, _f, a) => a),
  unary("fabs", 0b000001, (_e, f, a) => f.abs(a)),
  unary("fneg", 0b000010, (_e, f, a) => f.neg(a)),
  unary("fsqrt", 0b000011, arithmetic.squareRoot),
  converter("single", "double", (e, n, d) => {
    SCALAR_DOUBLE.write(e, d, singleToDouble(e, e.single(n)));
  }),
  converter("double", "single", (e, n, d) => {
    SCALAR_SINGLE.write(e, d, doubleToSingle(e, e.double(n)));
  }),
  converter("half", "single", (e, n, d) => {
    e.setVector(d, keepLow(halfToSingle(e, e.vector(n), 1), 4));
  }),
  converter("single", "half", (e, n, d) => {
    e.setVector(d, keepLow(singleToHalf(e, e.vector(n), 1), 2));
  }),
  converter("half", "double", (e, n, d) => {
    e.setVector(d, convertExactly(e, e.vector(n), HALF, DOUBLE, 1));
  }),
  converter("double", "half", (e, n, d) => {
    e.setVector(d, convertExactly(e, e.vector(n), DOUBLE, HALF, 1));
  }),
  rounder("frintn", 0b001000, Rounding.even),
  rounder("frintp", 0b001001, Rounding.up),
  rounder("frintm", 0b001010, Rounding.down),
  rounder("frintz", 0b001011, Rounding.zero),
  rounder("frinta", 0b001100, Rounding.away),
  rounder("frintx", 0b001110, Rounding.current, true),
  rounder("frinti", 0b001111, Rounding.current),
];

const twoSource = group("00011110 type:2 1 m:5 opcode:4 10 n:5 d:5");

function binary(name: string, opcode: number, operation: arithmetic.Binary): Row {
  return twoSource(name, { opcode }, (e, { type, m, n, d }) => {
    const f = scalarOf(e, type);
    f.write(e, d, operation(e, f, f.read(e, n), f.read(e, m)));
  });
}

const twoSourceRows = [
  binary("fmul", 0b0000, arithmetic.multiply),
  binary("fdiv", 0b0001, arithmetic.divide),
  binary("fadd", 0b0010, arithmetic.add),
  binary("fsub", 0b0011, arithmetic.subtract),
  binary("fmax", 0b0100, arithmetic.maximum),
  binary("fmin", 0b0101, arithmetic.minimum),
  binary("fmaxnm", 0b0110, arithmetic.maximumNumber),
  binary("fminnm", 0b0111, arithmetic.minimumNumber),
  binary("fnmul", 0b1000, (e, f, a, b) => f.neg(arithmetic.multiply(e, f, a, b))),
];

const threeSource = group("00011111 type:2 o1 m:5 o0 a:5 n:5 d:5");

const threeSourceRows = ["fmadd", "fmsub", "fnmadd", "fnmsub"].map((name, index) =>
  threeSource(name, { o1: index >> 1, o0: index & 1 }, (e, { type, o1, m, o0, a, n, d }) => {
    const f = scalarOf(e, type);
    const factor = o0 === o1 ? f.read(e, n) : f.neg(f.read(e, n));
    const addend = o1 ? f.neg(f.read(e, a)) : f.read(e, a);
    f.write(e, d, arithmetic.multiplyAdd(e, f, factor, f.read(e, m), addend));
  })
);

function flagsKind(f: Floats): FlagsKind {
  return f.format === DOUBLE ? FlagsKind.float64 : FlagsKind.float32;
}

const conditionRows = [
  row("fcmp, fcmpe", "00011110 type:2 1 m:5 001000 n:5 strict zero 000", (e, fields) => {
    const f = scalarOf(e, fields.type);
    const b = fields.zero ? f.constant(0) : f.read(e, fields.m);
    const a = arithmetic.comparand(e, f, f.read(e, fields.n), b, { strict: fields.strict === 1 });
    e.setFlags(flagsKind(f), a, b);
  }),
  row("fccmp, fccmpe", "00011110 type:2 1 m:5 condition:4 01 n:5 strict nzcv:4", (e, fields) => {
    const f = scalarOf(e, fields.type);
    const options = { strict: fields.strict === 1, enabled: e.condition(fields.condition) };
    const b = f.read(e, fields.m);
    const a = arithmetic.comparand(e, f, f.read(e, fields.n), b, options);
    e.setFlags(flagsKind(f), a, b, options.enabled, fields.nzcv);
  }),
  // The host would branch to select a float, and compilers use FCSEL where branches predict badly.
  row("fcsel", "00011110 type:2 1 m:5 condition:4 11 n:5 d:5", (e, fields) => {
    const f = scalarOf(e, fields.type);
    const [yes, no] = [bitsOf(e, f, fields.n), bitsOf(e, f, fields.m)];
    writeBits(e, f, fields.d, i64.select(yes, no, e.condition(fields.condition)));
  }),
];

const integerConversion = group("sf 0011110 type:2 1 mode:2 opcode:3 000000 n:5 d:5");
const fixedConversion = group("sf 0011110 type:2 0 mode:2 opcode:3 scale:6 n:5 d:5");

/** Without a `scale` field the number is an integer. */
type ConversionFields = { sf: number; type: number; opcode: number; n: number; d: number } & {
  scale?: number;
};

function fixedOf(e: Emitter, { sf, opcode, scale = 64 }: ConversionFields): Fixed {
  const fixed = { width: 32 << sf, signed: opcode % 2 === 0, fractionBits: 64 - scale };
  return fixed.fractionBits > fixed.width ? e.unallocated() : fixed;
}

function toGeneral(rounding: Rounding) {
  return (e: Emitter, fields: ConversionFields): void => {
    const f = scalarOf(e, fields.type);
    const result = toFixed(e, f, f.read(e, fields.n), fixedOf(e, fields), rounding);
    if (fields.sf) e.setX(fields.d, result as I64);
    else e.setW(fields.d, result as I32);
  };
}

function fromGeneral(e: Emitter, fields: ConversionFields): void {
  const f = scalarOf(e, fields.type);
  const value: Value = fields.sf ? e.x(fields.n) : e.w(fields.n);
  f.write(e, fields.d, fromFixed(e, f, value, fixedOf(e, fields)));
}

const conversionRows = [
  ...(["even", "up", "down", "zero"] as const).map((rounding, mode) =>
    bothSigns(
      `fcvt${"npmz"[mode]}?`,
      (name, U) => integerConversion(name, { mode, opcode: U }, toGeneral(Rounding[rounding])),
    )
  ),
  bothSigns(
    "fcvta?",
    (name, U) => integerConversion(name, { mode: 0, opcode: 0b100 | U }, toGeneral(Rounding.away)),
  ),
  bothSigns(
    "?cvtf",
    (name, U) => integerConversion(name, { mode: 0, opcode: 0b010 | U }, fromGeneral),
  ),
  bothSigns(
    "fcvtz? fixed",
    (name, U) => fixedConversion(name, { mode: 3, opcode: U }, toGeneral(Rounding.zero)),
  ),
  bothSigns(
    "?cvtf fixed",
    (name, U) => fixedConversion(name, { mode: 0, opcode: 0b010 | U }, fromGeneral),
  ),
].flat();

const moveRows = [
  integerConversion("fmov to general", { mode: 0, opcode: 0b110 }, (e, { sf, type, n, d }) => {
    if (sf !== type) e.unallocated();
    e.setX(d, bitsOf(e, scalarOf(e, type), n));
  }),
  integerConversion("fmov from general", { mode: 0, opcode: 0b111 }, (e, { sf, type, n, d }) => {
    if (sf !== type) e.unallocated();
    writeBits(e, scalarOf(e, type), d, e.x(n));
  }),
  row("fmov from top half", "1001111010101110000000 n:5 d:5", (e, { n, d }) => {
    e.setX(d, i64x2.extract_lane(e.vector(n), 1));
  }),
  row("fmov to top half", "1001111010101111000000 n:5 d:5", (e, { n, d }) => {
    e.setVector(d, i64x2.replace_lane(e.vector(d), 1, e.x(n)));
  }),
  row("fmov immediate", "00011110 type:2 1 immediate:8 10000000 d:5", (e, fields) => {
    const f = scalarOf(e, fields.type);
    writeBits(e, f, fields.d, i64.const(expandImmediate(f.format, fields.immediate)));
  }),
];

export const floatRows: Row[] = [
  ...oneSourceRows,
  ...twoSourceRows,
  ...threeSourceRows,
  ...conditionRows,
  ...conversionRows,
  ...moveRows,
];
