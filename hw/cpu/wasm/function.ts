/** Assembles the body of one WebAssembly function: locals, control flow and values. */

import type { Store } from "../code/memory.ts";
import { Immediate, type Operator, Source, Type, Value } from "../code/value.ts";
import { VECTOR_PREFIX } from "../code/vector.ts";
import { Bytes } from "./bytes.ts";

export const Opcode = {
  unreachable: 0x00,
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  br: 0x0c,
  brIf: 0x0d,
  brTable: 0x0e,
  return: 0x0f,
  call: 0x10,
  callIndirect: 0x11,
  returnCallIndirect: 0x13,
  localGet: 0x20,
  localSet: 0x21,
  localTee: 0x22,
  i32Const: 0x41,
  i64Const: 0x42,
  f32Const: 0x43,
  f64Const: 0x44,
  refFunc: 0xd2,
} as const;

const V128_CONST = VECTOR_PREFIX + 0x0c;
const NO_RESULT = 0x40;

/** What a branch is expected to do. V8 moves unlikely code, and its spills, out of the way. */
export const Hint = { unlikely: 0, likely: 1, none: 2 } as const;
export type Hint = typeof Hint[keyof typeof Hint];

/** A block or loop that is open: its depth. */
export type Label = number;

/** A finished function. */
export interface Body {
  readonly bytes: Uint8Array;
  /** Pairs of an offset in `bytes` and a hint. */
  readonly hints: readonly number[];
  /** The offsets in `bytes` of the numbers that are symbols. */
  readonly symbols: readonly number[];
}

/** No real address is as large. From here on a memory offset is a symbol, to be replaced later. */
export const FIRST_SYMBOL = 1 << 30;

/** Buffers are used again, since making a typed array costs as much as writing an instruction. */
const spareBuffers: Bytes[] = [];
let lastPass = 0;

/** A stamp that no value carries yet. */
export function newPass(): number {
  return ++lastPass;
}

export class FunctionWriter {
  /** The values counted in this pass that come from the guest's state. */
  readonly inputs: Value[] = [];
  readonly #code = spareBuffers.pop() ?? new Bytes();
  readonly #locals: Type[] = [];
  readonly #hints: number[] = [];
  readonly #symbols: number[] = [];
  #depth = 0;
  #pass = newPass();
  /** Locals that hold values in this pass, and those values, and the locals free for that. */
  readonly #borrowed: Value[] = [];
  readonly #placed: Value[] = [];
  readonly #spare: Value[] = [];
  /** Where the last `local.set` is, where it ends, and its local. */
  #setStart = -1;
  #setEnd = -1;
  #setLocal = -1;

  constructor(private readonly parameters: number) {}

  parameter<T extends Type>(type: T, index: number): Value<T> {
    return new Value(type, Source.local, index);
  }

  local<T extends Type>(type: T): Value<T> {
    return new Value(type, Source.local, this.parameters + this.#locals.push(type) - 1);
  }

  /**
   * Starts a pass. Within one, a value that `count` has seen more than once is computed once and
   * kept in a local, so the locals and memory that it reads must not change meanwhile.
   */
  newPass(): void {
    this.#pass = newPass();
    this.#placed.length = this.inputs.length = 0;
    while (this.#borrowed.length > 0) this.#spare.push(this.#borrowed.pop()!);
  }

  /** Notes one use of a value in this pass. */
  count(value: Value): void {
    if (value.pass === this.#pass) {
      value.uses++;
      return;
    }
    value.pass = this.#pass;
    value.uses = 1;
    value.place = -1;
    if (value.a) this.count(value.a);
    else if (value.source > Source.operation && value.source < Source.result) {
      this.inputs.push(value);
    }
    if (value.b) this.count(value.b);
    if (value.c) this.count(value.c);
  }

  isUsed(value: Value): boolean {
    return value.pass === this.#pass;
  }

  /** Puts a value that has been counted on the stack. */
  push(value: Value): void {
    if (value.source === Source.constant) return this.#constant(value);
    if (value.source === Source.local) return this.#get(value.low);
    if (value.place >= 0) return this.#get(value.place);
    if (value.source === Source.operation) {
      this.push(value.a!);
      if (value.b) this.push(value.b);
      if (value.c) this.push(value.c);
      this.operator(value.operator!, value.low, value.bytes);
    } else {
      const replacement = this.resolve(value);
      this.put(replacement);
      if (replacement.source === Source.local) return;
    }
    if (value.uses > 1) {
      this.keep(value);
      this.#get(value.place);
    }
  }

  /** Counts a value and puts it on the stack. */
  put(value: Value): void {
    this.count(value);
    this.push(value);
  }

  /** What stands for a value that comes from the guest's state. */
  protected resolve(value: Value): Value {
    throw new Error(`a value from source ${value.source} means nothing outside an instruction`);
  }

  /** Takes the top of the stack as the value, for the rest of the pass or of the arm. */
  keep(value: Value): void {
    const local = this.temporary(value.type);
    value.place = local.low;
    this.#placed.push(value);
    this.pop(local);
  }

  /** A local that is free until the next pass. */
  temporary<T extends Type>(type: T): Value<T> {
    let index = this.#spare.length - 1;
    while (index >= 0 && this.#spare[index]!.type !== type) index--;
    const local = index < 0 ? this.local(type) : this.#spare.splice(index, 1)[0] as Value<T>;
    this.#borrowed.push(local);
    return local;
  }

  /** Writes code that may not run: what it computes is forgotten afterwards. */
  arm(body: () => void): void {
    const mark = this.#placed.length;
    body();
    while (this.#placed.length > mark) this.#placed.pop()!.place = -1;
  }

  /** Moves the top of the stack to a local. */
  pop(local: Value): void {
    this.#setStart = this.#code.length;
    this.op(Opcode.localSet, local.low);
    this.#setEnd = this.#code.length;
    this.#setLocal = local.low;
  }

  /** Puts a value on the stack in a pass of its own. */
  evaluate(value: Value): void {
    this.count(value);
    this.push(value);
    this.forget(value);
  }

  /** Makes the next use of a value, and of its parts, compute it again. */
  forget(value: Value): void {
    if (value.source !== Source.operation || value.pass !== this.#pass) return;
    value.pass = 0;
    value.place = -1;
    this.forget(value.a!);
    if (value.b) this.forget(value.b);
    if (value.c) this.forget(value.c);
  }

  set<T extends Type>(local: Value<T>, value: Value<T>): void {
    this.evaluate(value);
    this.pop(local);
  }

  /** Stores at `base` plus `offset`; without a base, at a constant address. */
  store(operator: Store, base: Value | undefined, offset: number, value: Value): void {
    if (base) this.evaluate(base);
    else this.integer(0);
    this.evaluate(value);
    this.operator(operator, offset);
  }

  integer(value: number): void {
    this.#code.byte(Opcode.i32Const);
    this.#code.signed(value);
  }

  /** As `integer`, for a symbol. */
  symbol(value: number): void {
    this.#symbols.push(this.#code.length + 1);
    this.integer(value);
  }

  op(opcode: number, immediate?: number): void {
    this.#opcode(opcode);
    if (immediate !== undefined) this.#code.unsigned(immediate);
  }

  operator(operator: Operator, immediate = 0, lanes?: Uint8Array): void {
    this.#opcode(operator.code);
    if (operator.immediate === Immediate.none) return;
    if (operator.immediate === Immediate.shuffle) return this.#code.append(lanes!);
    if (operator.immediate === Immediate.memory) this.#code.byte(0);
    if (immediate >= FIRST_SYMBOL) this.#symbols.push(this.#code.length);
    this.#code.unsigned(immediate);
  }

  block(): Label {
    return this.#open(Opcode.block, NO_RESULT);
  }

  loop(): Label {
    return this.#open(Opcode.loop, NO_RESULT);
  }

  /** Opens an `if` on the top of the stack. */
  if(hint: Hint = Hint.none, result: Type | undefined = undefined): Label {
    this.#hint(hint);
    return this.#open(Opcode.if, result ?? NO_RESULT);
  }

  end(): void {
    this.#code.byte(Opcode.end);
    this.#depth--;
  }

  /** Writes `body` to run if the condition is not zero. */
  when(condition: Value, hint: Hint, body: () => void): void {
    this.evaluate(condition);
    this.if(hint);
    this.arm(body);
    this.end();
  }

  branch(label: Label): void {
    this.op(Opcode.br, this.#depth - label);
  }

  /** Branches if the top of the stack is not zero. */
  branchIf(label: Label, hint: Hint = Hint.none): void {
    this.#hint(hint);
    this.op(Opcode.brIf, this.#depth - label);
  }

  /** Branches to the label that the top of the stack indexes. The last one is the default. */
  branchTable(labels: readonly Label[]): void {
    this.op(Opcode.brTable, labels.length - 1);
    for (const label of labels) this.#code.unsigned(this.#depth - label);
  }

  finish(): Body {
    const code = this.#code;
    code.byte(Opcode.end);
    const end = code.length;
    code.unsigned(this.#locals.length);
    for (const type of this.#locals) {
      code.byte(1);
      code.byte(type);
    }
    const start = code.length - end;
    const bytes = new Uint8Array(code.length);
    bytes.set(code.view().subarray(end));
    bytes.set(code.view().subarray(0, end), start);
    code.length = 0;
    spareBuffers.push(code);
    const hints = this.#hints.map((n, index) => index % 2 ? n : n + start);
    return { bytes, hints, symbols: this.#symbols.map((position) => position + start) };
  }

  #get(local: number): void {
    if (this.#setEnd === this.#code.length && this.#setLocal === local) {
      this.#code.patch(this.#setStart, Opcode.localTee);
      this.#setEnd = -1;
    } else {
      this.op(Opcode.localGet, local);
    }
  }

  #constant({ type, low, high, bytes }: Value): void {
    if (type === Type.i32) return this.integer(low);
    if (type === Type.i64) {
      this.#code.byte(Opcode.i64Const);
      return this.#code.signed64(high, low);
    }
    if (type === Type.v128) {
      this.#opcode(V128_CONST);
      return this.#code.append(bytes!);
    }
    this.#code.byte(type === Type.f32 ? Opcode.f32Const : Opcode.f64Const);
    this.#code.word(low);
    if (type === Type.f64) this.#code.word(high);
  }

  #opcode(opcode: number): void {
    if (opcode <= 0xff) return this.#code.byte(opcode);
    const prefix = Math.min(opcode & 0xff00, VECTOR_PREFIX);
    this.#code.byte(prefix >> 8);
    this.#code.unsigned(opcode - prefix);
  }

  #open(opcode: number, type: number): Label {
    this.#code.byte(opcode);
    this.#code.byte(type);
    return ++this.#depth;
  }

  #hint(hint: Hint): void {
    if (hint !== Hint.none) this.#hints.push(this.#code.length, hint);
  }
}
