/** The interpreter's back end: gives an instruction word its head, once for all its uses. */

import { FlagsKind, NZCV_SHIFT, truthTable } from "../code/flags.ts";
import type { AccessStatement, Arm, Meaning, Statement } from "../code/meaning.ts";
import { Load, Store, WHOLE_STORE } from "../code/memory.ts";
import { type Row, signed } from "../code/row.ts";
import { EXTEND_UNSIGNED, i32, WRAP } from "../code/scalar.ts";
import { Immediate, type Operator, Source, Type, type V128, type Value } from "../code/value.ts";
import { i16x8, i8x16, v128 } from "../code/vector.ts";
import { decode, findRow } from "../decoder.ts";
import {
  Cell,
  INSTRUCTION_SIZE,
  Register,
  registerAddress,
  Routines,
  State,
  VECTOR_SIZE,
} from "../layout.ts";
import { FLOAT_IS_PLAIN } from "../plain_float.ts";
import { ExceptionClass, syndrome } from "../syndrome.ts";
import { newPass } from "../wasm/function.ts";
import { type Forms, ROUTINE_FORM } from "./forms.ts";
import { splitAddress } from "./shape.ts";
import { AccessBits, LAST_STEP, Step, STEP_SIZE, StepField } from "./steps.ts";

/** No routine or its constants is larger. */
const MAX_ROUTINE_SIZE = 1 << 16;
/** An address that the `third` field cannot hold. */
const THIRD_LIMIT = 1 << 16;
const NO_LANE = 0x80;

const NARROW_LANE_LOADS = new Map<Operator | undefined, Load>([
  [i8x16.extract_lane_s(v128.zero, 0).operator, Load.i32_8_s],
  [i8x16.extract_lane_u(v128.zero, 0).operator, Load.i32_8_u],
  [i16x8.extract_lane_s(v128.zero, 0).operator, Load.i32_16_s],
  [i16x8.extract_lane_u(v128.zero, 0).operator, Load.i32_16_u],
]);

/** A store's routines, as they are kept for another boot. */
export interface KeptRoutines {
  /** In order: each word times `STEPS`, plus the place of its head, in steps. */
  readonly index: Float64Array;
  readonly steps: Int32Array;
  readonly constants: Int32Array;
}

const STEPS = (Routines.end - Routines.start) / STEP_SIZE;

/** Steps grow up from the start of their space, and constants down from its end. */
export class RoutineStore {
  readonly #known = new Map<number, number>();
  /** The index of the routines that were restored, and the entries of those made since. */
  #kept: Float64Array = new Float64Array();
  #made: number[] = [];
  #next: number = Routines.start;
  #constants: number = Routines.end;

  #pass = 0;
  #temporaries = 0;
  /** The values computed in the arm that is being written. */
  #inArm: Value[] | undefined = undefined;
  /** The last step, if it alone computes a temporary and could write elsewhere instead. */
  #redirectable = 0;
  /** Whether every path through the routine so far ends with its last step. */
  #isOpen = false;
  readonly #sources: number[] = [];

  constructor(private readonly words: Int32Array, private readonly forms: Forms) {}

  /** How many routines have been used. */
  get size(): number {
    return this.#known.size;
  }

  get made(): number {
    return this.#made.length;
  }

  get bytes(): number {
    return this.#next - Routines.start + Routines.end - this.#constants;
  }

  get isFull(): boolean {
    return this.#constants - this.#next < MAX_ROUTINE_SIZE;
  }

  clear(): void {
    this.#known.clear();
    this.#kept = new Float64Array();
    this.#made = [];
    this.#next = Routines.start;
    this.#constants = Routines.end;
  }

  toKeep(): KeptRoutines {
    const index = new Float64Array(this.#kept.length + this.#made.length);
    index.set(this.#kept);
    index.set(this.#made, this.#kept.length);
    return {
      index: index.sort(),
      steps: this.words.slice(Routines.start / 4, this.#next / 4),
      constants: this.words.slice(this.#constants / 4, Routines.end / 4),
    };
  }

  /** The store must be empty. */
  restore({ index, steps, constants }: KeptRoutines): void {
    this.#kept = index;
    this.#next = Routines.start + steps.byteLength;
    this.#constants = Routines.end - constants.byteLength;
    this.words.set(steps, Routines.start / 4);
    this.words.set(constants, this.#constants / 4);
  }

  /** Writes the head of a word to its cell. The store must not be full. */
  decodeInto(cell: number, word: number): void {
    const { words } = this;
    // Nearly half of all distinct words are branches, which share a head whatever their reach.
    const row = findRow(word);
    const field = row?.displacement;
    const head = this.#headOf(field ? word & ~((1 << field.width) - 1 << field.shift) : word, row);
    words[cell + Cell.head >> 2] = words[head >> 2]!;
    words[cell + Cell.distance >> 2] = field
      ? signed(word >>> field.shift, field.width) * INSTRUCTION_SIZE
      : words[(head >> 2) + 1]!;
  }

  /** The address of a word's head. It takes the room of a step, and any routine follows it. */
  #headOf(word: number, row: Row | undefined): number {
    let address = this.#known.get(word);
    if (address !== undefined) return address;
    address = this.#findKept(word);
    if (address === undefined) {
      address = this.#next;
      this.#next += STEP_SIZE;
      const meaning = decode(word, row);
      const hasForm = this.forms.find(meaning);
      this.words[address >> 2] = hasForm ? this.forms.head[0]! : ROUTINE_FORM;
      this.words[(address >> 2) + 1] = hasForm ? this.forms.head[1]! : this.#next;
      if (!hasForm) this.#routine(meaning);
      this.#made.push((word >>> 0) * STEPS + (address - Routines.start) / STEP_SIZE);
    }
    this.#known.set(word, address);
    return address;
  }

  #findKept(word: number): number | undefined {
    const kept = this.#kept;
    const first = (word >>> 0) * STEPS;
    let low = 0;
    for (let high = kept.length; low < high;) {
      const middle = low + high >> 1;
      if (kept[middle]! < first) low = middle + 1;
      else high = middle;
    }
    if (low === kept.length || kept[low]! >= first + STEPS) return undefined;
    return Routines.start + (kept[low]! - first | 0) * STEP_SIZE;
  }

  #routine({ statements, writes, flags, ending }: Meaning): void {
    if (ending.kind === "branch" || ending.kind === "jump") {
      throw new Error("an instruction that branches or jumps needs an example in examples.ts");
    }
    this.#pass = newPass();
    this.#temporaries = State.temporaries;
    this.#redirectable = 0;
    this.#isOpen = false;
    for (let index = 0; index < statements.length; index++) this.#statement(statements[index]!);

    // Everything is computed from the old registers and flags before any of them changes.
    const alone = writes.length <= 1;
    const sources = this.#sources;
    for (let index = 0; index < writes.length; index++) {
      sources[index] = this.#stable(writes[index]!.value, alone);
    }
    if (flags) {
      const [left, right] = [this.#place(flags.left), this.#place(flags.right ?? flags.left)];
      const guard = flags.guard ? this.#place(flags.guard) : -1;
      this.#step(Step.flags + flags.kind, 0, left, right);
      if (guard >= 0) {
        const otherwise = this.#place(i32.const(flags.otherwise << NZCV_SHIFT));
        this.#step(Step.skipUnless, 0, guard, STEP_SIZE);
        this.#step(Step.skip, 0, 0, STEP_SIZE);
        this.#step(Step.flags + FlagsKind.known, 0, otherwise, otherwise);
        this.#isOpen = false;
      }
    }
    for (let index = 0; index < writes.length; index++) {
      const { register, value } = writes[index]!;
      const source = sources[index]!;
      const last = this.#redirectable + StepField.destination >> 2;
      const isWhole = value.operator?.immediate !== Immediate.lane;
      if (alone && isWhole && this.#redirectable && this.words[last] === source) {
        this.words[last] = registerAddress(register);
      } else {
        this.#move(value.type, registerAddress(register), source);
      }
    }

    if (ending.kind === "next" && this.#isOpen) {
      this.words[this.#next - STEP_SIZE >> 2]! |= LAST_STEP;
    } else if (ending.kind === "next") this.#step(Step.next, 0, 0, 0);
    else if (ending.kind === "wait") this.#step(Step.wait, 0, 0, 0);
    else this.#step(Step.raise, 0, 0, ending.syndrome, Number(ending.completes));
  }

  #access(access: AccessStatement): number {
    const { size, write, aligned, maintenance, unprivileged } = access;
    const { base, offset } = splitAddress(access.address);
    const description = size | (write ? AccessBits.write : 0) |
      (aligned ? AccessBits.aligned : 0) | (maintenance ? AccessBits.maintenance : 0) |
      (unprivileged ? AccessBits.unprivileged : 0);
    return this.#compute(write ? Step.write : Step.read, this.#place(base), offset, description);
  }

  #statement(statement: Statement): void {
    switch (statement.kind) {
      case "access":
        return this.#remember(statement.result, this.#access(statement));
      case "load": {
        const base = statement.base ? this.#place(statement.base) : State.zero;
        const kind = Step.operator + statement.operator.id;
        return this.#remember(statement.result, this.#compute(kind, base, statement.offset));
      }
      case "store": {
        const base = statement.base ? this.#place(statement.base) : State.zero;
        const value = this.#place(statement.value);
        return this.#step(Step.operator + statement.operator.id, value, base, statement.offset);
      }
      case "call":
        return this.#step(Step.call, 0, 0, statement.helper.id);
      case "trap":
        return this.#step(Step.raise, 0, 0, syndrome(ExceptionClass.undefined));
      case "choice": {
        const result = this.#temporary();
        this.#step(Step.skipUnless, 0, this.#place(statement.condition), 0);
        const first = this.#next;
        this.#arm(statement.yes, result);
        this.#step(Step.skip, 0, 0, 0);
        const second = this.#next;
        this.#arm(statement.no, result);
        this.words[first - STEP_SIZE + StepField.second >> 2] = second - first;
        this.words[second - STEP_SIZE + StepField.second >> 2] = this.#next - second;
        this.#redirectable = 0;
        this.#isOpen = false;
        if (statement.result) this.#remember(statement.result, result);
      }
    }
  }

  #arm({ statements, value }: Arm, result: number): void {
    const outer = this.#inArm;
    const computed: Value[] = this.#inArm = [];
    for (const statement of statements) this.#statement(statement);
    if (value) this.#move(value.type, result, this.#place(value));
    for (const value of computed) value.pass = 0;
    this.#inArm = outer;
  }

  /** The place of a value, which writes to registers will not disturb unless `anywhere` is set. */
  #stable(value: Value, anywhere: boolean): number {
    const place = this.#place(value);
    if (anywhere || place >= Register.size) return place;
    const copy = this.#temporary();
    this.#move(value.type, copy, place);
    return copy;
  }

  /** The address that holds a value, after any steps that it takes to compute it. */
  #place(value: Value): number {
    if (value.pass !== this.#pass) this.#remember(value, this.#evaluate(value));
    return value.place;
  }

  #remember(value: Value, place: number): void {
    value.pass = this.#pass;
    value.place = place;
    this.#inArm?.push(value);
  }

  #evaluate(value: Value): number {
    switch (value.source) {
      case Source.constant:
        return this.#constant(value);
      case Source.register:
        return registerAddress(value.low);
      case Source.pc:
        return this.#compute(Step.pc, 0, value.low);
      case Source.page:
        return this.#compute(Step.page, 0, 0);
      case Source.condition:
        return this.#compute(Step.condition, 0, truthTable(value.low));
      case Source.flags:
        return this.#compute(Step.operator + Load.i32.id, State.zero, Register.flags);
      case Source.plainFloat:
        return this.#place(FLOAT_IS_PLAIN);
      case Source.operation:
        return this.#operation(value, value.operator!);
      default:
        throw new Error("a value is used outside the arm that made it");
    }
  }

  #operation(value: Value, operator: Operator): number {
    if (operator.immediate === Immediate.shuffle) return this.#place(asSwizzles(value));
    const first = this.#place(value.a!);
    // Memory is little-endian, and a step that computes 32 bits clears the 32 above them.
    if (operator === WRAP) return first;
    if (operator === EXTEND_UNSIGNED && isZeroExtended(value.a!)) return first;
    if (operator.immediate === Immediate.lane) return this.#lane(value, operator, first);
    const kind = Step.operator + operator.id;
    if (operator.immediate === Immediate.memory) return this.#compute(kind, first, value.low);
    const second = value.b ? this.#place(value.b) : 0;
    let third = value.c ? this.#place(value.c) : 0;
    if (third >= THIRD_LIMIT) {
      const constant = third;
      this.#move(value.c!.type, third = this.#temporary(), constant);
    }
    return this.#compute(kind, first, second, third);
  }

  /** A lane is a part of the memory that holds its vector. */
  #lane(value: Value, operator: Operator, vector: number): number {
    const size = VECTOR_SIZE / operator.lanes;
    const offset = value.low * size;
    if (!value.b) {
      const load = NARROW_LANE_LOADS.get(operator);
      if (!load) return vector + offset;
      return this.#compute(Step.operator + load.id, State.zero, vector + offset);
    }
    const store = size === 1 ? Store.i32_8 : size === 2 ? Store.i32_16 : WHOLE_STORE[value.b.type];
    const lane = this.#place(value.b);
    const result = this.#temporary();
    this.#move(Type.v128, result, vector);
    this.#step(Step.operator + store.id, lane, State.zero, result + offset);
    return result;
  }

  #constant({ low, high, bytes }: Value): number {
    if (!bytes && (low | high) === 0) return State.zero;
    const address = this.#constants -= bytes ? VECTOR_SIZE : 8;
    if (bytes) {
      new Uint8Array(this.words.buffer, address, VECTOR_SIZE).set(bytes);
    } else {
      this.words[address >> 2] = low;
      this.words[(address >> 2) + 1] = high;
    }
    return address;
  }

  #temporary(): number {
    if (this.#temporaries === State.tables) throw new RangeError("an instruction is too large");
    return (this.#temporaries += VECTOR_SIZE) - VECTOR_SIZE;
  }

  #move(type: Type, destination: number, source: number): void {
    this.#step(type === Type.v128 ? Step.moveVector : Step.move, destination, source, 0);
  }

  /** A step into a new temporary, whose address it gives. */
  #compute(kind: number, first: number, second: number, third = 0): number {
    const destination = this.#temporary();
    this.#step(kind, destination, first, second, third);
    this.#redirectable = this.#next - STEP_SIZE;
    return destination;
  }

  #step(kind: number, destination: number, first: number, second: number, third = 0): void {
    const at = this.#next >> 2;
    this.words[at] = kind | third << 16;
    this.words[at + 1] = destination;
    this.words[at + 2] = first;
    this.words[at + 3] = second;
    this.#next += STEP_SIZE;
    this.#isOpen = true;
    this.#redirectable = 0;
  }
}

/** Whether a 32-bit value is one that a step computes, and not a part of something wider. */
function isZeroExtended({ source, operator }: Value): boolean {
  return source === Source.operation && operator !== WRAP && operator!.immediate !== Immediate.lane;
}

/** A shuffle as two swizzles, which take their lanes as an operand. */
function asSwizzles({ a, b, bytes }: Value): V128 {
  const part = (vector: Value, first: number) => {
    const lanes = bytes!.map((lane) => (lane & VECTOR_SIZE) === first ? lane - first : NO_LANE);
    return i8x16.swizzle(vector as V128, v128.const(lanes));
  };
  return v128.or(part(a!, 0), part(b!, VECTOR_SIZE));
}
