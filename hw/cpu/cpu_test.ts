// @ts-nocheck: tests carry no type annotations.
// What the kernel relies on. What instructions compute is tested against QEMU, in tests/differential.

import assert from "node:assert/strict";
import { BareMachine, Descriptor, PAGE, PC, SP } from "../../tests/support/bare_machine.ts";
import { Cpu } from "./cpu.ts";
import { CodeRecords } from "./layout.ts";

const CODE = 0x40_0000;
const DATA = 0x7f_0000_0000;

const SVC_7 = 0xd40000e1;
const BRK_9 = 0xd4200120;
const NOP = 0xd503201f;
const WFI = 0xd503207f;
const RET = 0xd65f03c0;
const BR_X1 = 0xd61f0020;
const BLR_X5 = 0xd63f00a0;
const LDR_X0 = 0xf9400020; // ldr x0, [x1]
const STR_X2 = 0xf9000022; // str x2, [x1]
const STR_W2 = 0xb9000022; // str w2, [x1]
const STP_PRE = 0xa9810c22; // stp x2, x3, [x1, #16]!
const LDP_POST = 0xa8c10c22; // ldp x2, x3, [x1], #16
const LDXR_X0 = 0xc85f7c20; // ldxr x0, [x1]
const STXR_X2 = 0xc8037c22; // stxr w3, x2, [x1]
const CLREX = 0xd5033f5f;
const DC_ZVA = 0xd50b7421; // dc zva, x1
const DC_CVAU = 0xd50b7b21; // dc cvau, x1
const COUNT_DOWN = 0xf1000484; // subs x4, x4, #1
const PUSH_LINK = 0xf81f0ffe; // str x30, [sp, #-16]!
const POP_LINK = 0xf84107fe; // ldr x30, [sp], #16
const SKIP_AFTER_RETURN = 0x910013de; // add x30, x30, #4
const addToX0 = (amount: number) => 0x91000000 | amount << 10;
const branch = (words: number) => 0x14000000 | words & 0x3ffffff;
const call = (words: number) => 0x94000000 | words & 0x3ffffff;
const loadFromX1 = (t: number, offset: number) => 0xf9400020 | offset / 8 << 10 | t;
const branchIfNotZero = (words: number) => 0x54000001 | (words & 0x7ffff) << 5;

type Check = (machine: BareMachine, x: BigUint64Array) => void;

/** Runs a test with all code interpreted, and with all code translated. */
function test(name: string, check: Check): void {
  for (const [tier, hotness] of [["interpreted", 0xffff], ["translated", 0]] as const) {
    Deno.test(`${name} (${tier})`, () => {
      const machine = new BareMachine({ hotness });
      check(machine, machine.cpu.registers.x);
    });
  }
}

/** Runs to an exception, and gives ESR, FAR and ELR. */
function exception(machine: BareMachine): number[] {
  assert.equal(machine.run(), true);
  const { esr, far, registers } = machine.cpu;
  return [esr, far, Number(registers.x[PC])];
}

function runFrom(machine: BareMachine, address: number): void {
  machine.cpu.registers.x[PC] = BigInt(address);
  assert.equal(exception(machine)[0], 0x56000007);
}

test("svc completes; brk and undefined instructions do not", (machine) => {
  const [mrsTtbr0, eret, hvc] = [0xd5382000, 0xd69f03e0, 0xd4000002];
  const cases = [[SVC_7, 0x56000007, 2], [BRK_9, 0xf2000009, 1]];
  for (const word of [0, mrsTtbr0, eret, hvc]) cases.push([word, 0x02000000, 1]);
  for (const [word, esr, executed] of cases) {
    machine.load(CODE, [NOP, word]);
    assert.deepEqual(exception(machine), [esr, 0, CODE + 4 * executed]);
    assert.equal(machine.cpu.executed, executed);
  }
});

test("a limit stops any loop, and wfi ends a run", (machine, x) => {
  machine.load(CODE, [addToX0(1), NOP, branch(-2)]);
  assert.equal(machine.run(1000), false);
  assert.deepEqual([machine.cpu.executed, x[0]], [1002, 334n]);
  machine.load(CODE, [BR_X1]);
  x[1] = BigInt(CODE);
  assert.equal(machine.run(50), false);
  assert.equal(machine.cpu.executed, 50);
  machine.load(CODE, [NOP, WFI, NOP]);
  assert.equal(machine.run(), false);
  assert.equal(x[PC], BigInt(CODE + 8));
});

test("step runs one instruction, even of a region", (machine, x) => {
  machine.load(CODE, [addToX0(1), branch(2), NOP, branch(-3)]);
  machine.run(300);
  const seen = [0, 1, 2].map(() => [machine.cpu.step(), Number(x[PC]) - CODE]);
  assert.deepEqual(seen, [[false, 4], [false, 12], [false, 0]]);
  assert.equal(x[0], 101n);
});

test("aborts say what went wrong and where", (machine, x) => {
  machine.map(DATA, undefined, Descriptor.page | Descriptor.readOnly | Descriptor.executeNever);
  const cases = [
    [LDR_X0, DATA + PAGE, 0x92000007, CODE],
    [STR_X2, DATA + 8, 0x9200004f, CODE],
    [LDXR_X0, DATA + 4, 0x92000021, CODE],
    [DC_CVAU, DATA + PAGE, 0x92000107, CODE],
    [LDR_X0, 2 ** 48, 0x92000004, CODE],
    [LDR_X0, 0, 0x92000006, CODE],
    [BR_X1, DATA, 0x8200000f, DATA],
    [BR_X1, 0, 0x82000006, 0],
    [BR_X1, CODE + 2, 0x8a000000, CODE + 2],
  ];
  for (const [word, address, esr, elr] of cases) {
    machine.load(CODE, [word]);
    x[1] = BigInt(address);
    assert.deepEqual(exception(machine), [esr, address, elr]);
  }
});

test("an access that faults on its second page changes nothing, and restarts", (machine, x) => {
  machine.map(DATA);
  const address = DATA + PAGE - 5;
  machine.load(CODE, [addToX0(1), STP_PRE, 0xd2800002, LDP_POST, SVC_7]); // With mov x2, #0.
  x.set([0n, BigInt(address - 16), 0x0807060504030201n, 0x100f0e0d0c0b0a09n]);
  assert.deepEqual(exception(machine), [0x92000047, DATA + PAGE, CODE + 4]);
  assert.deepEqual([x[0], x[1]], [1n, BigInt(address - 16)]);
  assert.equal(machine.read(address, 5).toHex(), "0000000000");
  machine.allocate();
  machine.map(DATA + PAGE);
  runFrom(machine, CODE + 4);
  assert.equal(machine.read(address, 16).toHex(), "0102030405060708090a0b0c0d0e0f10");
  assert.deepEqual([x[1], x[2]], [BigInt(address + 16), 0x0807060504030201n]);
});

test("dc zva clears an aligned block of 64 bytes", (machine, x) => {
  machine.write(DATA, new Uint8Array(192).fill(0xff));
  machine.load(CODE, [DC_ZVA, SVC_7]);
  x[1] = BigInt(DATA + 100);
  runFrom(machine, CODE);
  assert.equal(
    machine.read(DATA, 192).toHex(),
    "ff".repeat(64) + "00".repeat(64) + "ff".repeat(64),
  );
});

test("code that rewrites its own running block runs the new instruction", (machine, x) => {
  const bumpImmediate = 0x91100042; // add x2, x2, #1 << 10
  machine.load(CODE, [bumpImmediate, STR_W2, NOP, COUNT_DOWN, branchIfNotZero(-4), SVC_7]);
  x.set([0n, BigInt(CODE + 8), BigInt(addToX0(0) >>> 0), 0n, 100n]);
  runFrom(machine, CODE);
  assert.equal(x[0], 5050n);
});

test("code written through another mapping, before or after it has run, is seen", (machine, x) => {
  machine.map(DATA, machine.map(CODE + PAGE));
  machine.load(CODE, [STR_X2, BLR_X5, SVC_7]);
  x[1] = BigInt(DATA);
  x[5] = BigInt(CODE + PAGE);
  for (const amount of [1, 20, 300]) {
    x[2] = BigInt(RET) << 32n | BigInt(addToX0(amount) >>> 0);
    runFrom(machine, CODE);
  }
  assert.equal(x[0], 321n);
});

test("data beside code does not cost the code its translation", (machine, x) => {
  machine.load(CODE, [STR_X2, COUNT_DOWN, branchIfNotZero(-2), LDR_X0, SVC_7]);
  x.set([0n, BigInt(CODE + 0x800), 77n, 0n, 1000n]);
  runFrom(machine, CODE);
  assert.equal(x[0], 77n);
  assert.ok(machine.cpu.statistics.translatedRegions < 5);
});

test("a loop across two pages sees a breakpoint patched into either", (machine) => {
  for (const offset of [0, 4]) {
    machine.load(CODE + PAGE - 4, [NOP, NOP, branch(-2)]);
    machine.run(300);
    machine.write(CODE + PAGE - 4 + offset, new Uint8Array(Uint32Array.of(BRK_9).buffer));
    assert.deepEqual(exception(machine), [0xf2000009, 0, CODE + PAGE - 4 + offset]);
  }
});

test(
  "the same code in another frame, at another address, is not translated again",
  (machine, x) => {
    const adr = 0x10000001; // adr x1, .
    const program = [adr, COUNT_DOWN, branchIfNotZero(-2), SVC_7];
    const regions = [CODE, DATA].map((address) => {
      machine.load(address, program);
      x[4] = 10n;
      runFrom(machine, address);
      assert.equal(x[1], BigInt(address));
      machine.write(address, new Uint8Array(PAGE));
      return machine.cpu.statistics.translatedRegions;
    });
    assert.equal(regions[1], regions[0]);
  },
);

test("the TLB keeps address spaces apart, and obeys each kind of invalidation", (machine, x) => {
  const { mmu } = machine.cpu;
  const spaces = [1, 2].map((asid) => {
    mmu.setRoot(machine.root = machine.allocate(), asid);
    machine.load(CODE, [LDR_X0, addToX0(100 * asid), SVC_7]);
    machine.write(DATA, Uint8Array.of(asid));
    return { root: machine.root, asid, descriptor: machine.descriptorOf(DATA) };
  });
  const results = () =>
    spaces.map(({ root, asid }) => {
      mmu.setRoot(root, asid);
      x[1] = BigInt(DATA);
      runFrom(machine, CODE);
      return Number(x[0]);
    });
  assert.deepEqual(results(), [101, 202]);
  const invalidations = [
    (asid: number) => mmu.invalidatePage(asid, DATA),
    (asid: number) => mmu.invalidateAsid(asid),
    () => mmu.invalidateAll(),
  ];
  let value = 10;
  for (const invalidate of invalidations) {
    for (const [index, { asid, descriptor }] of spaces.entries()) {
      const before = results();
      const frame = machine.allocate();
      machine.ram.bytes[frame] = ++value;
      machine.ram.view.setBigUint64(descriptor, BigInt(frame) | Descriptor.page, true);
      assert.deepEqual(results(), before);
      invalidate(asid);
      assert.deepEqual(results(), before.with(index, 100 * asid + value));
    }
  }
});

test("an exclusive store fails after clrex, a thread switch or another core", (machine, x) => {
  machine.map(DATA);
  const other = new Cpu(machine.ram, { id: 1, counter: () => 0 });
  other.mmu.setRoot(machine.root, 1);
  machine.load(CODE + 0x100, [STR_X2, WFI]);
  const storeFromOther = () => {
    other.registers.x.set([0n, BigInt(DATA), 5n]);
    other.registers.x[PC] = BigInt(CODE + 0x100);
    other.run(10);
  };
  const cases: [number, () => void, bigint, number][] = [
    [CLREX, () => {}, 1n, 0],
    [NOP, () => machine.cpu.clearExclusive(), 1n, 0],
    [NOP, storeFromOther, 1n, 5],
    [NOP, () => {}, 0n, 9],
  ];
  for (const [between, meanwhile, status, stored] of cases) {
    machine.load(CODE, [LDXR_X0, between, WFI, STXR_X2, SVC_7]);
    x.set([0n, BigInt(DATA), 9n]);
    machine.run();
    meanwhile();
    exception(machine);
    assert.deepEqual([x[3], machine.read(DATA, 1)[0]], [status, stored]);
  }
});

test("the counters are exact to the instruction", (machine, x) => {
  const [readVirtualCount, readCyclesToX1] = [0xd53be040, 0xd53b9d01];
  const [setControlToX2, enableByX3] = [0xd51b9c02, 0xd51b9c23];
  const loop = [COUNT_DOWN, branchIfNotZero(-1)];
  machine.load(CODE, [
    enableByX3,
    setControlToX2,
    ...loop,
    readVirtualCount,
    readCyclesToX1,
    SVC_7,
  ]);
  x.set([0n, 0n, 5n, 1n << 31n, 100n]);
  machine.executed = 1000;
  runFrom(machine, CODE);
  assert.deepEqual([x[0], x[1]], [1202n, 202n]);
});

test("a watchpoint stops the access that touches it, before it is made", (machine, x) => {
  machine.map(DATA);
  machine.load(CODE, [LDR_X0, STR_X2, SVC_7]);
  x.set([0n, BigInt(DATA), 1n]);
  runFrom(machine, CODE);
  machine.cpu.watch = [{ address: DATA + 8, length: 4, read: false, write: true }];
  runFrom(machine, CODE);
  x.set([0n, BigInt(DATA + 4), 0xffff_ffff_ffffn]);
  x[PC] = BigInt(CODE);
  assert.deepEqual(exception(machine), [0xd2000062, DATA + 8, CODE + 4]);
  assert.equal(machine.read(DATA + 4, 8).toHex(), "0000000000000000");
  machine.cpu.watch = [];
  runFrom(machine, CODE + 4);
});

test("more pages of code than the cache holds still run right", (machine, x) => {
  const pages = CodeRecords.count + 200;
  for (let page = 0; page < pages; page++) {
    machine.load(CODE + page * PAGE, [addToX0(page % 7), branch(PAGE / 4 - 1), page]);
  }
  machine.load(CODE + pages * PAGE, [SVC_7]);
  runFrom(machine, CODE);
  runFrom(machine, CODE + (pages - 500) * PAGE);
  const sum = (from: number): number => from < pages ? from % 7 + sum(from + 1) : 0;
  assert.equal(x[0], BigInt(sum(0) + sum(pages - 500)));
});

test("a recursion may go far deeper than the host's stack", (machine, x) => {
  const depth = 50_000;
  machine.write(DATA - 16 * depth, new Uint8Array(16 * depth));
  const recursion = [PUSH_LINK, COUNT_DOWN, branchIfNotZero(2), branch(2), call(-4)];
  machine.load(CODE, [call(2), SVC_7, ...recursion, addToX0(1), POP_LINK, RET]);
  [x[4], x[SP]] = [BigInt(depth), BigInt(DATA)];
  runFrom(machine, CODE);
  assert.deepEqual([x[0], x[SP]], [BigInt(depth), BigInt(DATA)]);
});

test("a call may return somewhere else, or never", (machine, x) => {
  machine.load(CODE + PAGE, [SKIP_AFTER_RETURN, RET]);
  const returnsLater = [BLR_X5, BRK_9, addToX0(1)];
  const neverReturns = [call(2), BRK_9];
  machine.load(CODE, [...returnsLater, ...neverReturns, COUNT_DOWN, branchIfNotZero(-6), SVC_7]);
  [x[4], x[5]] = [10_000n, BigInt(CODE + PAGE)];
  runFrom(machine, CODE);
  assert.deepEqual([x[0], machine.cpu.executed], [10_000n, 7 * 10_000 + 1]);
});

test("a callee that rewrites its caller returns to the new code", (machine, x) => {
  machine.load(CODE + PAGE, [STR_W2, RET]);
  machine.load(CODE, [BLR_X5, addToX0(1), SVC_7]);
  machine.touch(DATA);
  [x[2], x[5]] = [BigInt(addToX0(100) >>> 0), BigInt(CODE + PAGE)];
  for (const target of [DATA, DATA, DATA, CODE + 4]) {
    x[1] = BigInt(target);
    runFrom(machine, CODE);
  }
  assert.equal(x[0], 103n);
});

test("a frame that is swapped out and given other code runs that code", (machine, x) => {
  machine.load(CODE, [call(PAGE / 4), addToX0(1), SVC_7]);
  const frame = machine.map(CODE + PAGE);
  for (const amount of [10, 200, 10]) {
    machine.unmap(CODE + PAGE);
    x[PC] = BigInt(CODE);
    assert.deepEqual(exception(machine).slice(1), [CODE + PAGE, CODE + PAGE]);
    machine.ram.words.set([addToX0(amount), RET], frame / 4);
    machine.ram.changed(frame, PAGE);
    machine.map(CODE + PAGE, frame);
    runFrom(machine, CODE + PAGE);
    runFrom(machine, CODE);
    runFrom(machine, CODE);
  }
  assert.equal(x[0], 3n * (11n + 201n + 11n));
});

test("the fields of a record that lies across two pages come from both frames", (machine, x) => {
  machine.touch(DATA + PAGE);
  machine.touch(DATA);
  const values = BigUint64Array.from({ length: 2 * PAGE / 8 }, (_, index) => BigInt(index));
  machine.write(DATA, new Uint8Array(values.buffer));
  machine.load(CODE, [loadFromX1(2, 8), loadFromX1(3, 24), loadFromX1(4, 0), SVC_7]);
  for (let index = PAGE / 8 - 6; index < PAGE / 8 + 2; index++) {
    x[1] = BigInt(DATA + 8 * index);
    runFrom(machine, CODE);
    assert.deepEqual([x[2], x[3], x[4]].map(Number), [index + 1, index + 3, index]);
  }
  machine.unmap(DATA + PAGE);
  [x[1], x[3], x[PC]] = [BigInt(DATA + PAGE - 16), 0n, BigInt(CODE)];
  assert.deepEqual(exception(machine).slice(1), [DATA + PAGE + 8, CODE + 4]);
  assert.deepEqual([x[2], x[3]].map(Number), [PAGE / 8 - 1, 0]);
});

test(
  "another core sees rewritten code at once, and an unmapping after its own invalidation",
  (machine, x) => {
    const other = new Cpu(machine.ram, { id: 1, hotness: 0, counter: () => 0 });
    other.mmu.setRoot(machine.root, 1);
    const runOther = () => {
      other.registers.x.set([0n, BigInt(DATA)]);
      other.registers.x[PC] = BigInt(CODE);
      other.run(100);
      return [other.esr >>> 26, other.registers.x[0]];
    };
    machine.write(DATA, Uint8Array.of(5));
    machine.load(CODE, [LDR_X0, addToX0(1), SVC_7, STR_W2, SVC_7]);
    assert.deepEqual(runOther(), [0x15, 6n]);
    [x[1], x[2]] = [BigInt(CODE + 4), BigInt(addToX0(2) >>> 0)];
    runFrom(machine, CODE + 12);
    assert.deepEqual(runOther(), [0x15, 7n]);
    machine.unmap(DATA);
    assert.deepEqual(runOther(), [0x15, 7n]);
    other.mmu.invalidatePage(1, DATA);
    assert.deepEqual(runOther(), [0x24, 0n]);
  },
);

test(
  "a page that is mapped again and again does not crowd out a small working set",
  (machine, x) => {
    const { mmu } = machine.cpu;
    const [own, other] = [machine.root, machine.allocate()];
    machine.load(CODE, [LDR_X0, SVC_7]);
    x[1] = BigInt(DATA);
    const frame = machine.allocate();
    for (let turn = 0; turn < 1000; turn++) {
      machine.map(DATA, frame);
      runFrom(machine, CODE);
    }
    const { tlbMisses } = machine.cpu.statistics;
    mmu.setRoot(other, 2);
    machine.run();
    mmu.setRoot(own, 1);
    runFrom(machine, CODE);
    assert.equal(machine.cpu.statistics.tlbMisses, tlbMisses);
  },
);
