// @ts-nocheck: a test, written without types
// What a virtual processor promises beyond the architecture: to other processors, and to the host.

import assert from "node:assert/strict";
import { Cpu } from "../../hw/cpu/cpu.ts";
import { VirtualProcessor } from "../../hw/cpu/guest/processor.ts";
import { SYSTEM_REGISTERS } from "../../hw/cpu/guest/system_registers.ts";
import { GUEST_ADDRESS_BITS } from "../../libsos/abi/vcpu.ts";
import { Random } from "../differential/random.ts";
import { BareMachine, Descriptor, PAGE, PC } from "../support/bare_machine.ts";

const HVC = 0xd4000002;
const ERET = 0xd69f03e0;
const READ_COUNT = 0xd53be040; // mrs x0, cntvct_el0
const [MSR, MRS, TLBI, AT] = [0xd5000000, 0xd5200000, 0xd5088300, 0xd5087800];
const [SET_ELR, SET_SPSR] = [0xd5184020, 0xd5184000];
/** LDR, STR, LDTR, STTR, STP, STXR and DC ZVA, with no registers. */
const ACCESSES = [
  0xf9400000,
  0xf9000000,
  0xf8400800,
  0xf8000800,
  0xa9000000,
  0xc8007c00,
  0xd50b7400,
];
/** x0 and x1 for 39-bit addresses, and then `msr tcr_el1, x0; msr sctlr_el1, x1`. */
const ENABLE_MMU = [0xd2800320, 0xd2800021, 0xd5182040, 0xd5181001];
const SET_TABLE = 0xd5182000; // msr ttbr0_el1, x0

Deno.test("the count does not go back on a core that is behind", () => {
  const machine = new BareMachine();
  machine.load(0, [READ_COUNT, HVC]);
  const counts = [5000, 4000, 6000].map((now, id) => {
    const cpu = new Cpu(machine.ram, { id: id + 1, counter: () => now });
    cpu.mmu.setRoot(machine.root, 1);
    const processor = new VirtualProcessor(machine.ram);
    processor.reset(cpu.registers, 0, 0n, id);
    return processor.run(cpu, 100).x0;
  });
  assert.deepEqual(counts, [5000n, 5000n, 6000n]);
});

const PAGES = 8;

function wildValue(random) {
  const page = BigInt(random.below(PAGES + 2) * PAGE);
  const any = random.bits(64);
  const near = page + BigInt(random.below(PAGE));
  return random.pick([any, page, near, near, page | 0x403n | any & 0x8c0n, any & 0x3c5n, -near]);
}

function wildWord(random) {
  const [t, n] = [random.below(32), random.below(32) << 5];
  return random.pick([
    random.word(),
    random.pick([MSR, MRS]) | random.pick([...SYSTEM_REGISTERS.keys()]) << 5 | t,
    random.pick([TLBI, AT]) | random.below(8) << 5 | t,
    random.pick([SET_ELR | t, SET_SPSR | t, ERET]),
    random.pick(ACCESSES) | n | t,
    random.pick(ACCESSES) | n | t,
  ]);
}

for (const [tier, hotness] of [["interpreted", 0xffff], ["translated", 0]]) {
  Deno.test(`a guest of random instructions changes only what it may write (${tier})`, () => {
    const random = new Random(1);
    const machine = new BareMachine({ hotness, size: 1 << 20 });
    const { ram, cpu, cpu: { registers } } = machine;
    const frames = Array.from({ length: PAGES }, (_, page) => machine.map(page * PAGE));
    machine.map(PAGES * PAGE, undefined, Descriptor.page | Descriptor.readOnly);
    const others = () => {
      const copy = ram.bytes.slice();
      for (const frame of frames) copy.fill(0, frame, frame + PAGE);
      return copy;
    };
    const before = others();
    const processor = new VirtualProcessor(ram);
    const seen = new Set();

    for (let round = 0; round < 60; round++) {
      // Page 0 has the code and the vectors, and page 1 a table whose first block maps everything.
      const code = Uint32Array.from({ length: PAGE / 4 }, () => wildWord(random));
      if (round % 2) code.set([SET_TABLE, ...ENABLE_MMU]);
      const data = BigUint64Array.from({ length: (PAGES - 1) * 512 }, () => wildValue(random));
      data[0] = 0x401n;
      machine.write(0, new Uint8Array(code.buffer));
      machine.write(PAGE, new Uint8Array(data.buffer));
      processor.reset(registers, 0, BigInt(PAGE), 0);
      for (let run = 0; run < 100; run++) {
        if (run > 0) {
          for (let n = 0; n < PC; n++) registers.x[n] = wildValue(random);
          if (random.chance(0.7)) registers.x[PC] = BigInt(4 * random.below(PAGE / 4));
        }
        const exit = processor.run(cpu, 5);
        machine.executed += cpu.executed;
        seen.add(exit.kind ?? exit);
        const { address = 0 } = exit;
        assert.ok(Number.isInteger(address) && address >= 0 && address < 2 ** GUEST_ADDRESS_BITS);
        const outcome = random.pick([
          "abort",
          "retry",
          exit.kind === "unmapped" ? "abort" : "done",
        ]);
        if (exit.kind) processor.complete({ outcome, values: [wildValue(random)] });
        processor.irq = random.chance(0.1);
      }
    }
    assert.ok(["mmio", "unmapped", "preempted"].every((kind) => seen.has(kind)));
    assert.ok(others().every((byte, index) => byte === before[index]));
  });
}
