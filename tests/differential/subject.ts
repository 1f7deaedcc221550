// Runs cases on our processor, in the interpreter or in translated regions.

import { CLASS_SHIFT, ExceptionClass } from "../../hw/cpu/syndrome.ts";
import { BareMachine, Descriptor } from "../support/bare_machine.ts";
import {
  type Case,
  CODE_ADDRESS,
  DATA_ADDRESS,
  DATA_SIZE,
  type Ending,
  ENTRY_OFFSET,
  FPCR,
  FPSR,
  initialData,
  MAX_INSTRUCTIONS,
  NZCV,
  type Outcome,
  PAGE_SIZE,
  State,
} from "./case.ts";

export const BACK_ENDS = { interpreter: 0xffff, translator: 0 } as const;
export type BackEnd = keyof typeof BACK_ENDS;

const ENDING_OF_CLASS: Record<number, Ending> = {
  [ExceptionClass.undefined]: "undefined",
  [ExceptionClass.breakpoint]: "breakpoint",
  [ExceptionClass.pcAlignment]: "misaligned",
  [ExceptionClass.instructionAbort]: "abort",
  [ExceptionClass.dataAbort]: "abort",
};
const STATUS_MASK = 0x3f;
const ALIGNMENT_STATUS = 0x21;
/** A case that runs longer than this is taken to loop for ever. */
const INSTRUCTION_LIMIT = 1000;

export class Subject {
  readonly #machine: BareMachine;
  readonly #initial = new Uint32Array(initialData().buffer);
  readonly #dataFrame: number;
  #loaded: readonly number[] = [];

  constructor(backEnd: BackEnd) {
    const machine = this.#machine = new BareMachine({ hotness: BACK_ENDS[backEnd], size: 1 << 20 });
    machine.map(CODE_ADDRESS, machine.allocate(), Descriptor.page | Descriptor.readOnly);
    const frames = [machine.allocate(), machine.allocate()];
    frames.forEach((frame, index) => {
      machine.map(
        DATA_ADDRESS + index * PAGE_SIZE,
        frame,
        Descriptor.page | Descriptor.executeNever,
      );
    });
    this.#dataFrame = frames[0]!;
    machine.write(DATA_ADDRESS, initialData());
  }

  /** Gives nothing if the case does not end. */
  run({ words, state }: Case): Outcome | undefined {
    const machine = this.#machine;
    const { cpu, cpu: { registers } } = machine;
    if (words !== this.#loaded) {
      const padded = new Uint32Array(MAX_INSTRUCTIONS);
      padded.set(this.#loaded = words);
      machine.load(CODE_ADDRESS + ENTRY_OFFSET, padded);
    }
    registers.x.set(state.x);
    registers.vectors.set(state.vectors);
    registers.nzcv = state.status[NZCV]!;
    registers.fpcr = state.status[FPCR]!;
    registers.fpsr = state.status[FPSR]!;
    cpu.clearExclusive();

    let ended = false;
    machine.executed = 0;
    while (!ended && machine.executed < INSTRUCTION_LIMIT) ended = machine.run(INSTRUCTION_LIMIT);
    const stores = this.#undoStores();
    if (!ended) return undefined;

    const after = new State();
    after.x.set(registers.x);
    after.vectors.set(registers.vectors);
    after.status.set([registers.nzcv, registers.fpcr, registers.fpsr]);
    return { ending: endingOf(cpu.esr), faultAddress: BigInt(cpu.far), state: after, stores };
  }

  #undoStores(): Map<number, bigint> {
    const { words, view } = this.#machine.ram;
    const initial = this.#initial;
    const base = this.#dataFrame / 4;
    const stores = new Map<number, bigint>();
    for (let index = 0; index < DATA_SIZE / 4; index += 2) {
      const at = base + index;
      if (words[at] === initial[index] && words[at + 1] === initial[index + 1]) continue;
      stores.set(4 * index, view.getBigUint64(4 * at, true));
      words.set(initial.subarray(index, index + 2), at);
    }
    return stores;
  }
}

function endingOf(syndrome: number): Ending {
  const ending = ENDING_OF_CLASS[syndrome >>> CLASS_SHIFT];
  if (!ending) throw new Error(`no case should end with the syndrome ${syndrome.toString(16)}`);
  return ending === "abort" && (syndrome & STATUS_MASK) === ALIGNMENT_STATUS
    ? "misaligned"
    : ending;
}
