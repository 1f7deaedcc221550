// A model solution of the kernel lab, as lines to add to the kernel's files.

export interface Addition {
  file: string;
  /** The lines go after the first line that matches. */
  after: RegExp;
  lines: string;
}

const PROTOCOLS = "libsos/abi/objects.ts";

export const KERNEL_SOLUTION: Addition[] = [
  // 1. Swap two capabilities.
  {
    file: PROTOCOLS,
    after: /^export const CSpace = /,
    lines: "  swap: call({ first: u32, second: u32 }, {}),",
  },
  {
    file: "kernel/invoke/cspace.ts",
    after: /^export const cspaceMethods/,
    lines: `
  swap({ first, second }, { object }) {
    const [one, other] = [lookup(object, first, "first"), lookup(object, second, "second")];
    if (one === other) return;
    for (const cap of [one, other]) object.vacate(cap);
    object.fill(first, other);
    object.fill(second, one);
  },`,
  },

  // 2. Count preemptions.
  {
    file: PROTOCOLS,
    after: /^export const Thread = /,
    lines: "  preemptions: call({}, { count: uint }),",
  },
  { file: "kernel/objects/thread.ts", after: /^export class Thread /, lines: "  preemptions = 0;" },
  {
    file: "kernel/scheduling/scheduler.ts",
    after: /ready\.prepend\(current\)/,
    lines: "    current.preemptions++;",
  },
  {
    file: "kernel/invoke/thread.ts",
    after: /^export const threadMethods/,
    lines: "  preemptions: (_, { object }) => ({ count: object.preemptions }),",
  },

  // 3. Walk a page table.
  {
    file: PROTOCOLS,
    after: /^export const AddressSpace = /,
    lines: "  query: call({ address }, { mapped: bool, writable: bool, accessed: bool }),",
  },
  {
    file: "kernel/memory/address_space.ts",
    after: /^const LAST_LEVEL/,
    lines: `
export function query(kernel: Kernel, space: AddressSpace, address: number) {
  const { table, level } = descend(space, address);
  const low = level < LAST_LEVEL ? 0 : kernel.ram.words[entryOf(table, indexAt(address, LAST_LEVEL))]!;
  const mapped = (low & Low.present) !== 0;
  return { mapped, writable: mapped && !(low & Low.readOnly), accessed: (low & Low.accessed) !== 0 };
}`,
  },
  {
    file: "kernel/invoke/memory.ts",
    after: /^import .*;$/,
    lines: `import { query } from "../memory/address_space.ts";`,
  },
  {
    file: "kernel/invoke/memory.ts",
    after: /^export const addressSpaceMethods/,
    lines: "  query: ({ address }, { kernel, object }) => query(kernel, object, address),",
  },
];
