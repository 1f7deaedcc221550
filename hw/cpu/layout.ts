/**
 * The map of the one WebAssembly memory that holds the processor's state and RAM. State comes
 * first, so that translated code reaches it with small constant addresses. The host commits only
 * the pages that are touched.
 *
 *     registers | state | temporaries | tables | system | shortcuts | TLBs | routines | code | RAM
 */

export const PAGE_BITS = 12;
export const PAGE_SIZE = 1 << PAGE_BITS;
export const PAGE_MASK = PAGE_SIZE - 1;
export const INSTRUCTION_SIZE = 4;
export const WORDS_PER_PAGE = PAGE_SIZE / INSTRUCTION_SIZE;
export const VECTOR_SIZE = 16;
const KIB = 1 << 10;
const MIB = 1 << 20;

/** Offsets in a register file. The running one is at address 0. */
export const Register = {
  general: 0,
  pc: 256,
  threadPointer: 264,
  /** NZCV in bits 31..28, or, while code runs, how to compute it (see code/flags.ts). */
  flags: 272,
  fpcr: 276,
  fpsr: 280,
  vectors: 288,
  size: 800,
} as const;

/** The index of the stack pointer among the general registers. */
export const SP = 31;

/** Vector register `n` is register `FIRST_VECTOR + n`. */
export const FIRST_VECTOR = 32;
export const REGISTER_COUNT = 64;

export function registerAddress(register: number): number {
  return register < FIRST_VECTOR
    ? Register.general + 8 * register
    : Register.vectors + VECTOR_SIZE * (register - FIRST_VECTOR);
}

/** Addresses of what the running code keeps beside its registers. */
export const State = {
  flagsLeft: 800,
  flagsRight: 808,
  /** The address that the exclusive monitor watches, plus one; zero when it is open. */
  exclusive: 816,
  /** The address of the access that missed the TLB. */
  missedAddress: 824,
  /** Why the code stopped: a `Stop`. */
  stop: 832,
  /** The syndrome of an exception that an instruction raised. */
  syndrome: 836,
  /** Instructions left in the budget, as of the last call out of the interpreter. */
  budget: 840,
  /** Not zero while `bounce` holds a store that has yet to reach RAM. */
  pendingStore: 844,
  /** How the interpreter is to treat the instruction at the program counter: a `Mode`. */
  mode: 848,
  /** How many arrivals make an instruction worth translating. */
  hotness: 852,
  /** Always zero. */
  zero: 856,
  /** Not zero if a page of code has gone, which regions on the host's stack may rely on. */
  codeChanged: 868,
  /** Where the region that calls the driver expects the guest to return. */
  returnAddress: 872,
  /** How often regions have found floating point not to be in the plain state that they expect. */
  surprises: 864,
  /** Stands in for RAM in an access that crosses pages or writes to code. It is twice the largest. */
  bounce: 896,
  /** The arguments and results of helpers. */
  scratch: 1024,
  /** The interpreter's intermediate values. */
  temporaries: 2 * KIB,
  /** Constant tables of instructions. */
  tables: 32 * KIB,
  end: 64 * KIB,
} as const;

/** Addresses of the part of a guest's system state that instructions use without a trap. */
export const System = {
  start: State.end,
  /** The offset of the TLB bank of the present exception level. It is 0 at EL0. */
  bank: State.end,
  /** The bits of `Trap` that are in force. */
  traps: State.end + 4,
  /** PSTATE's interrupt masks, in bits 9..6. */
  daif: State.end + 8,
  /** `IRQ_MASK` while the IRQ line is high, else 0. */
  irq: State.end + 12,
  /** Not zero while EL0's bank holds another address space than the guest's present one. */
  userBankIsStale: State.end + 16,
  /** The argument of the last hint that ended a run: a `Wait`. */
  wait: State.end + 20,
  /** SP_EL0 and SP_EL1. The one that is in use is among the general registers instead. */
  stackPointers: State.end + 24,
  tpidrro: State.end + 40,
  tpidr: State.end + 48,
  elr: State.end + 56,
  spsr: State.end + 64,
  esr: State.end + 72,
  far: State.end + 80,
  end: State.end + 88,
} as const;

/** Groups of instructions that can be made undefined, so that a guest's processor sees them. */
export const Trap = {
  /** Whatever needs EL1. */
  privileged: 1,
  /** Access to SP_EL0, which also needs another stack pointer to be in use. */
  userStack: 2,
  /** The registers that SOS shows to its own programs, and a guest's processor has its own of. */
  native: 4,
  cacheType: 8,
  zeroBlock: 16,
  cacheMaintenance: 32,
  virtualCount: 64,
  physicalCount: 128,
} as const;

/** What is trapped when no guest runs. */
export const NATIVE_TRAPS = Trap.privileged | Trap.userStack;
/** The bits of DAIF, and its I bit. */
export const DAIF_MASK = 0x3c0;
export const IRQ_MASK = 0x80;
/** The hints that end a run. */
export const Wait = { yield: 1, event: 2, interrupt: 3 } as const;

export const MAX_ACCESS_SIZE = 64;
export const SCRATCH_SIZE = 1024;

/** Why running code came back. */
export const Stop = { budget: 0, exception: 1, wait: 2 } as const;

export const Mode = {
  /** Control has just arrived: use a region if there is one. */
  arrive: 0,
  /** A region could not run this instruction: interpret it. */
  resume: 1,
  /** Interpret it and stop. */
  step: 2,
} as const;

/**
 * The cells of shortcuts.ts, `count` for each exception level. One has a `value` for a number of
 * `keys`, from the `first` on.
 */
export const Shortcut = {
  marks: 255 * KIB,
  start: 256 * KIB,
  count: 1 << 15,
  group: 64,
  first: 0,
  keys: 8,
  value: 16,
  size: 24,
} as const;

/** Direct-mapped TLBs, one for each kind of access. Each exception level has a bank of them. */
export const Tlb = {
  start: 2 * MIB,
  entries: 1 << 18,
  entryBits: 4,
  /** The virtual address of the page, 64 bits. */
  tag: 0,
  /** Where the page is in this memory; for execution, where its `CodePage` record is. */
  base: 8,
  /** The base less the low half of the tag, so that adding an address gives its place. */
  addend: 12,
  size: 4 * MIB,
  bankSize: 16 * MIB,
} as const;

/**
 * A fourth table follows them and mirrors the one for execution. Its tags are the page's address
 * XOR its `CodePage`'s serial, so one comparison tells a region that a page is the one it knew.
 */
export const IDENTITY_TLB = 3;

/** Where the interpreter's heads and routines are, one for each distinct instruction word. */
export const Routines = { start: 34 * MIB, end: 66 * MIB } as const;

/** The record of a page of code: arrays with one element for each instruction. */
export const CodeRecord = {
  /** The index, in the function table, of the region that starts here; 0 is the interpreter. */
  entries: 0,
  /** The page's contents. */
  words: PAGE_SIZE,
  cells: 2 * PAGE_SIZE,
  size: 6 * PAGE_SIZE,
} as const;

/**
 * All that the interpreter needs for one instruction. It lies together because cold code is slow
 * mainly by missing the host's caches. The offsets count from `cellOf`.
 */
export const Cell = {
  /** Eight bytes that say what to do: see interpreter/forms.ts. They are 0 until it first runs. */
  head: CodeRecord.cells,
  /** Within the head: how far a branch goes, or how far a jump went last time, or 0. */
  distance: CodeRecord.cells + 4,
  routine: CodeRecord.cells + 4,
  /** Two 16-bit counts of the interpreter's arrivals here: since the last translation, and ever. */
  heat: CodeRecord.cells + 8,
  arrivals: CodeRecord.cells + 10,
  /**
   * Two 16-bit counts of how a branch went. For a jump, `taken` is its streak of one target.
   * For an access it is its streak of one page, and `untaken` is the low bits of that page's number.
   */
  taken: CodeRecord.cells + 12,
  untaken: CodeRecord.cells + 14,
  size: 16,
} as const;

/** An instruction's slot is its record plus its offset in the page. */
export function cellOf(slot: number): number {
  return slot + (slot & PAGE_MASK) * (Cell.size / INSTRUCTION_SIZE - 1);
}

export const HEAT_MASK = 0xffff;
/** A place is warm when its heat is the hotness shifted right by this. */
export const WARMTH_SHIFT = 1;

export const CodeRecords = { start: Routines.end, count: 4096 } as const;

/** The size of the function table: the most regions that can exist at once. */
export const MAX_REGIONS = 1 << 15;

/** Where physical address 0 is. */
export const RAM_START = CodeRecords.start + CodeRecords.count * CodeRecord.size;
