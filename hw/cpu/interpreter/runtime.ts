/** The module that is always there: the interpreter, the driver above it, and the flag settler. */

import { FlagsKind, FlagsWord, nzcvOf, OPERAND_TYPE } from "../code/flags.ts";
import { Load, peek, Store, WHOLE_LOAD } from "../code/memory.ts";
import { i32, i64 } from "../code/scalar.ts";
import { Type } from "../code/value.ts";
import { INSTRUCTION_SIZE, Mode, Register, State } from "../layout.ts";
import { type Body, FunctionWriter, Hint, Opcode } from "../wasm/function.ts";
import {
  BANK,
  Budget,
  call,
  Exit,
  ExitCode,
  findFunction,
  isSpent,
  leave,
  MAX_EXECUTED,
  PC,
} from "../wasm/linkage.ts";
import { assemble, IMPORT_MODULE, Signature } from "../wasm/module.ts";
import type { Forms } from "./forms.ts";
import { generateGather } from "./gather.ts";
import { type Callees, generateInterpreter } from "./interpreter.ts";
import { generateStepRunner } from "./step_runner.ts";

/** What the interpreter asks of TypeScript. A `slot` is an instruction's place in a code record. */
export interface Services {
  /** Puts the pc's page in the TLB, or takes an exception and gives 0. */
  fetch(): number;
  /** Gives an instruction its head. Gives 0 if that dropped all code to make room. */
  decode(slot: number): number;
  /** A place has become warm or hot. Gives 1 if it now has a region. */
  heated(slot: number): number;
  /** Handles an access that the TLB could not. Gives the address to use, or a `MissResult`. */
  miss(description: number): number;
  finishStore(): number;
  /** The region that starts at the pc has been left by an access outside its window. */
  straddled(): number;
  helper(id: number): void;
}

export interface Runtime {
  /** Runs from the pc until something stops it, and gives what is left of the budget. */
  run(budget: number): number;
  /** The driver, for a region whose call has not simply returned. */
  drive(budget: number, exitCode: number): [number, number];
  /** Turns lazy flags into NZCV, and gives it. */
  settleFlags(): number;
  /** What the table holds where it has no region. */
  interpret: () => void;
  table: WebAssembly.Table;
}

const IMPORTS: Record<keyof Services, Signature> = {
  fetch: Signature.query,
  decode: Signature.function,
  heated: Signature.function,
  miss: Signature.function,
  finishStore: Signature.query,
  straddled: Signature.query,
  helper: Signature.procedure,
};

const NAMES = [
  ...Object.keys(IMPORTS),
  "interpret",
  "run",
  "drive",
  "gather",
  "settleFlags",
  "runSteps",
];

/** Modules by the size of their memory, so that machines in one process share compiled code. */
const modules = new Map<number, WebAssembly.Module>();

export function startRuntime(
  memory: WebAssembly.Memory,
  memoryPages: number,
  forms: Forms,
  services: Services,
): Runtime {
  const module = modules.get(memoryPages) ?? compile(memoryPages, forms);
  modules.set(memoryPages, module);
  const instance = new WebAssembly.Instance(module, { [IMPORT_MODULE]: { ...services, memory } });
  return instance.exports as unknown as Runtime;
}

function compile(memoryPages: number, forms: Forms): WebAssembly.Module {
  const callees = Object.fromEntries(NAMES.map((name, index) => [name, index])) as
    & Callees
    & Record<keyof Services, number>;
  const functions = [
    { name: "interpret", signature: Signature.region, body: generateInterpreter(callees, forms) },
    { name: "run", signature: Signature.function, body: generateRun() },
    { name: "drive", signature: Signature.driver, body: generateDriver() },
    { name: "gather", signature: Signature.function, body: generateGather(NAMES.indexOf("miss")) },
    { name: "settleFlags", signature: Signature.query, body: generateSettler() },
    { name: "runSteps", signature: Signature.routine, body: generateStepRunner(callees) },
  ].map((definition) => ({ ...definition, exported: true }));
  return new WebAssembly.Module(
    assemble({ memoryPages, imports: IMPORTS, functions, ownsTable: true }),
  );
}

/** Starts the driver on an empty stack, and again each time that the stack is unwound. */
function generateRun(): Body {
  const code = new FunctionWriter(1);
  const budget = code.parameter(Type.i32, 0);
  const exit = code.local(Type.i32);
  code.set(budget, i32.shl(budget, Budget.shift));
  const again = code.loop();
  code.store(Store.i32, undefined, State.codeChanged, i32.const(0));
  code.store(Store.i64, undefined, State.returnAddress, i64.const(0));
  code.evaluate(i32.and(budget, ~Budget.depthMask));
  code.op(Opcode.call, NAMES.indexOf("interpret"));
  code.op(Opcode.call, NAMES.indexOf("drive"));
  code.pop(exit);
  code.pop(budget);
  code.evaluate(i32.ne(exit, Exit.stop));
  code.branchIf(again);
  code.end();
  code.op(Opcode.call, NAMES.indexOf("settleFlags"));
  code.pop(exit);
  code.evaluate(i32.shr_s(budget, Budget.shift));
  return code.finish();
}

/**
 * Does what an exit code asks, and goes on until the guest returns to `State.returnAddress`, or the
 * stack must be unwound. It gives a bare `Exit`: `returned`, `unwind` or `stop`.
 */
function generateDriver(): Body {
  const code = new FunctionWriter(2);
  const [budget, exitCode] = [code.parameter(Type.i32, 0), code.parameter(Type.i32, 1)];
  const [exit, index] = [code.local(Type.i32), code.local(Type.i32)];
  const [pc, expected] = [code.local(Type.i64), code.local(Type.i64)];
  code.set(expected, peek(Load.i64, State.returnAddress));
  const again = code.loop();
  code.set(exit, i32.and(exitCode, ExitCode.exitMask));
  code.when(i32.eq(exit, Exit.straddled), Hint.unlikely, () => {
    code.op(Opcode.call, NAMES.indexOf("straddled"));
    code.pop(index);
  });
  const executed = i32.and(i32.shr_u(exitCode, ExitCode.executedShift), MAX_EXECUTED);
  code.set(budget, i32.sub(budget, i32.shl(executed, Budget.shift)));
  const distance = i32.mul(i32.shr_s(exitCode, ExitCode.distanceShift), INSTRUCTION_SIZE);
  code.set(pc, i64.add(PC, i64.extend_i32_s(distance)));
  code.store(Store.i64, undefined, Register.pc, pc);

  const dispatch = code.block();
  const labels = Object.values(Exit).map(() => code.block()).reverse();
  code.evaluate(exit);
  code.branchTable(labels);
  const arrive = () => code.set(index, findFunction(code, pc, BANK));
  const resume = () => {
    code.store(Store.i32, undefined, State.mode, i32.const(Mode.resume));
    code.set(index, i32.const(0));
  };
  const cases: Record<Exit, () => void> = {
    [Exit.returned]() {
      code.when(isSpent(budget), Hint.unlikely, () => leave(code, budget, Exit.stop));
      code.when(i64.eq(pc, expected), Hint.none, () => leave(code, budget, Exit.returned));
      arrive();
    },
    [Exit.arrive]: arrive,
    [Exit.straddled]: resume,
    [Exit.resume]: resume,
    [Exit.surprised]() {
      const surprises = i32.add(peek(Load.i32, State.surprises), 1);
      code.store(Store.i32, undefined, State.surprises, surprises);
      resume();
    },
    [Exit.unwind]: () => leave(code, budget, Exit.unwind),
    [Exit.stop]: () => leave(code, budget, Exit.stop),
  };
  for (const write of Object.values(cases)) {
    code.end();
    write();
    code.branch(dispatch);
  }
  code.end();
  call(code, budget, index, exitCode);
  code.branch(again);
  code.end();
  code.op(Opcode.unreachable);
  return code.finish();
}

function generateSettler(): Body {
  const code = new FunctionWriter(0);
  const word = code.local(Type.i32);
  code.set(word, peek(Load.i32, Register.flags));
  code.when(i32.and(word, FlagsWord.inlineRight), Hint.none, () => {
    const right = i64.extend_i32_u(i32.shr_u(word, FlagsWord.rightShift));
    code.store(Store.i64, undefined, State.flagsRight, right);
  });
  const kinds = Object.values(FlagsKind);
  const labels = kinds.map(() => code.block()).reverse();
  code.evaluate(i32.and(word, FlagsWord.kindMask));
  code.branchTable(labels);
  for (const kind of kinds) {
    code.end();
    if (kind !== FlagsKind.known) {
      const load = WHOLE_LOAD[OPERAND_TYPE[kind]!];
      const [left, right] = [peek(load, State.flagsLeft), peek(load, State.flagsRight)];
      code.set(word, nzcvOf({ kind, left, right, guard: undefined, otherwise: 0 }));
      code.store(Store.i32, undefined, Register.flags, word);
    }
    code.evaluate(word);
    code.op(Opcode.return);
  }
  return code.finish();
}
