/**
 * Values: the typed expressions in which an instruction's meaning is written.
 *
 * A value is pure and immutable. It may be used any number of times and is computed at most once on
 * a path; one that nothing uses costs nothing. Constants may be kept in module variables.
 */

/** WebAssembly's value types, by their encodings. */
export const Type = { i32: 0x7f, i64: 0x7e, f32: 0x7d, f64: 0x7c, v128: 0x7b } as const;
export type Type = typeof Type[keyof typeof Type];

export type I32 = Value<typeof Type.i32>;
export type I64 = Value<typeof Type.i64>;
export type F32 = Value<typeof Type.f32>;
export type F64 = Value<typeof Type.f64>;
export type V128 = Value<typeof Type.v128>;

/** A value, or a JavaScript number that stands for a constant of its type. */
export type Operand<T extends Type> =
  | Value<T>
  | (T extends typeof Type.v128 ? never : T extends typeof Type.i64 ? number | bigint : number);

/** Where a value comes from. Those between `operation` and `result` are the guest's state. */
export const Source = {
  /** The bits `high`:`low`, or `bytes` for a vector. */
  constant: 0,
  /** `operator` applied to `a`, `b` and `c`. A lane is in `low`, a shuffle's lanes in `bytes`. */
  operation: 1,
  /** Register `low` as it was before the instruction: 0 to 31 general, 32 to 63 vector. */
  register: 2,
  /** The instruction's own address plus `low`. */
  pc: 3,
  /** Whether condition `low` held before the instruction. */
  condition: 4,
  /** NZCV before the instruction. */
  flags: 5,
  /** Whether floating point is in its common state. */
  plainFloat: 6,
  /** The address of the instruction's page. */
  page: 7,
  /** What a statement produced. */
  result: 8,
  /** WebAssembly local `low`, in code that is not an instruction's. */
  local: 9,
} as const;
export type Source = typeof Source[keyof typeof Source];

/** What follows an opcode. */
export const Immediate = { none: 0, lane: 1, shuffle: 2, memory: 3 } as const;
export type Immediate = typeof Immediate[keyof typeof Immediate];

/** A WebAssembly instruction that takes values and gives at most one. */
export class Operator {
  /** Every operator, by `id`. The interpreter is generated from this list. */
  static readonly all: Operator[] = [];
  readonly id: number = Operator.all.push(this) - 1;

  constructor(
    /** The opcode; a vector one is 0xfd00 plus its number, a saturating one 0xfc00 plus its. */
    readonly code: number,
    readonly parameters: readonly Type[],
    readonly result: Type | undefined,
    readonly immediate: Immediate = Immediate.none,
    /** For a lane: how many there are. */
    readonly lanes: number = 0,
  ) {}
}

/** Millions are made while code is cold, so the fields are only declared, and assigned once. */
export class Value<T extends Type = Type> {
  declare readonly type: T;
  declare readonly source: Source;
  declare readonly low: number;
  declare readonly high: number;
  declare readonly operator: Operator | undefined;
  declare readonly a: Value | undefined;
  declare readonly b: Value | undefined;
  declare readonly c: Value | undefined;
  declare readonly bytes: Uint8Array | undefined;
  /** A back end's notes: the pass that last saw this value, its uses, and where it is kept. */
  declare pass: number;
  declare uses: number;
  declare place: number;

  constructor(
    type: T,
    source: Source,
    low = 0,
    high = 0,
    operator?: Operator,
    a?: Value,
    b?: Value,
    c?: Value,
    bytes?: Uint8Array,
  ) {
    this.type = type;
    this.source = source;
    this.low = low;
    this.high = high;
    this.operator = operator;
    this.a = a;
    this.b = b;
    this.c = c;
    this.bytes = bytes;
    this.pass = this.uses = 0;
    this.place = -1;
  }
}

const floatBits = new DataView(new ArrayBuffer(8));

/** The value that an operand stands for. */
export function lift<T extends Type>(type: T, operand: Value<T> | number | bigint): Value<T> {
  return typeof operand === "object" ? operand : constant(type, operand);
}

function constant<T extends Type>(type: T, operand: number | bigint): Value<T> {
  if (typeof operand === "bigint") {
    floatBits.setBigUint64(0, operand, true);
  } else if (type === Type.i32) {
    return new Value(type, Source.constant, operand | 0);
  } else if (type === Type.i64) {
    return new Value(type, Source.constant, operand | 0, Math.floor(operand / 2 ** 32) | 0);
  } else if (type === Type.f32) {
    floatBits.setFloat32(0, operand, true);
    floatBits.setInt32(4, 0);
  } else {
    floatBits.setFloat64(0, operand, true);
  }
  const low = floatBits.getInt32(0, true);
  return new Value(type, Source.constant, low, floatBits.getInt32(4, true));
}

/** A 64-bit constant from its halves. */
export function wide(high: number, low: number): I64 {
  return new Value(Type.i64, Source.constant, low | 0, high | 0);
}

/** Whether a value is an integer constant that fits in 32 signed bits, which are then in `low`. */
export function isSmallConstant(value: Value): boolean {
  return value.source === Source.constant &&
    (value.type === Type.i32 || value.type === Type.i64 && value.high === value.low >> 31);
}

/** An operator applied to values. */
export function apply<T extends Type>(
  operator: Operator,
  a: Value,
  b?: Value,
  c?: Value,
  immediate = 0,
): Value<T> {
  return new Value(operator.result as T, Source.operation, immediate, 0, operator, a, b, c);
}

/** A function that builds values, and the operator that it applies. */
export type Builder<F> = F & { readonly operator: Operator };
export type Unary<A extends Type, R extends Type = A> = (a: Operand<A>) => Value<R>;
export type Binary<A extends Type, B extends Type = A, R extends Type = A> = (
  a: Operand<A>,
  b: Operand<B>,
) => Value<R>;

export function unary<A extends Type, R extends Type>(
  code: number,
  from: A,
  to: R,
): Builder<Unary<A, R>> {
  const operator = new Operator(code, [from], to);
  return Object.assign((a: Operand<A>) => apply<R>(operator, lift(from, a)), { operator });
}

export function binary<A extends Type, B extends Type, R extends Type>(
  code: number,
  left: A,
  right: B,
  to: R,
): Builder<Binary<A, B, R>> {
  const operator = new Operator(code, [left, right], to);
  const build = (a: Operand<A>, b: Operand<B>) => apply<R>(operator, lift(left, a), lift(right, b));
  return Object.assign(build, { operator });
}

/** Builders for operators whose opcodes follow one another from `first`. */
export function series<const Names extends string, F>(
  first: number,
  names: Names,
  make: (code: number) => F,
): Record<Words<Names>, F> {
  const entries = names.split(" ").map((name, index) => [name, make(first + index)]);
  return Object.fromEntries(entries);
}

/** The words of a string, as a union. */
export type Words<S extends string, Found = never> = S extends `${infer Word} ${infer Rest}`
  ? Words<Rest, Found | Word>
  : Found | S;
