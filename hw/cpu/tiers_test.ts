// The interpreter and the translator must agree on everything: registers, memory, exceptions, and
// where each run stops. The programs are random, and full of branches and calls.

import assert from "node:assert/strict";
import { BareMachine, PAGE, PC } from "../../tests/support/bare_machine.ts";
import { decode } from "./decoder.ts";
import { branchRows } from "./instructions/branch.ts";
import { exclusiveRows } from "./instructions/exclusive.ts";
import { immediateRows } from "./instructions/immediate.ts";
import { loadStoreRows } from "./instructions/load_store.ts";
import { registerRows } from "./instructions/register.ts";
import { EXAMPLES } from "./interpreter/examples.ts";
import { Forms } from "./interpreter/forms.ts";

const CODE = 0x40_0000;
const DATA = 0x12_3456_0000;
const LENGTH = 60;
/** These hold addresses in the data. Random instructions write only x0 to x7. */
const BASES = [20, 21, 22];
const [CALL_X23, RETURN, BREAK] = [0xd63f_02e0, 0xd65f_03c0, 0xd420_0000];

function generator(seed: number) {
  return (limit = 2 ** 32) => {
    seed = Math.imul(seed ^ seed >>> 15, 0x2c1b_3c6d) + 0x297a_2d39 | 0;
    return ((seed ^ seed >>> 16) >>> 0) % limit;
  };
}

function randomProgram(random: (limit?: number) => number): number[] {
  const pick = <T>(items: T[]) => items[random(items.length)]!;
  const fromRows = (rows: typeof registerRows, fixed: Record<string, number>): number => {
    const { bits, mask, fields } = pick(rows);
    let word = bits | random() & ~mask;
    for (const { name, shift, width } of fields) {
      const value = fixed[name] ?? (/^(d|n|m|a|s|t|t2)$/.test(name) ? random(8) : undefined);
      if (value !== undefined) word = word & ~((1 << width) - 1 << shift) | value << shift;
    }
    return decode(word).interpreted ? fromRows(rows, fixed) : word;
  };
  const words = Array.from({ length: LENGTH }, (_, index) => {
    const distance = random(3) ? 1 + random(Math.min(8, LENGTH - index)) : -random(index + 1);
    switch (random(15)) {
      case 12: // add or sub, from one base register to another
        return 0x9100_0000 | random(2) << 30 | random(64) << 10 | pick(BASES) << 5 | pick(BASES);
      case 13:
        return random(3) ? CALL_X23 : 0x9400_0000 | distance & 0x3ff_ffff; // blr, bl
      case 14:
        return random(3) ? fromRows(loadStoreRows.slice(1), { n: pick(BASES), m: 31 }) : RETURN;
      case 0:
      case 1:
        return 0x5400_0000 | (distance & 0x7ffff) << 5 | random(14); // b.cond
      case 2:
        return 0x3600_0000 | random(64) << 19 | (distance & 0x3fff) << 5 | random(8); // tbz, tbnz
      case 3:
        return (random(2) ? 0x1400_0000 : 0x9400_0000) | 1 + random(Math.min(4, LENGTH - index));
      case 4:
      case 5:
        return fromRows(loadStoreRows.slice(1), { n: pick(BASES), imm: random(24), m: 31 });
      case 6:
        return fromRows(random(4) ? immediateRows : exclusiveRows, random(4) ? {} : { n: 20 });
      case 7:
        return 0x6b00_001f | random(2) << 31 | random(8) << 16 | random(8) << 5; // cmp
      default:
        return fromRows(registerRows, {});
    }
  });
  return [...words, 0x1400_0000 | -LENGTH & 0x3ff_ffff];
}

/** All that a program can be seen to do over some runs. A faulting instruction is skipped. */
function trace(machine: BareMachine, seed: number): unknown[] {
  const random = generator(seed);
  const { cpu } = machine;
  // Most programs lie across two pages.
  const start = CODE + PAGE - 4 * random(2 * LENGTH);
  machine.load(start, randomProgram(random));
  cpu.registers.x[30] = BigInt(start);
  machine.write(DATA, Uint8Array.from({ length: 3 * PAGE }, (_, index) => index * seed >> 3));
  for (let n = 0; n < 8; n++) cpu.registers.x[n] = BigInt(random()) << BigInt(random(33));
  const seen: unknown[] = [];
  for (let run = 0; run < 12; run++) {
    for (const n of BASES) cpu.registers.x[n] = BigInt(DATA + PAGE - 8 * random(40));
    cpu.registers.x[23] = BigInt(start + 4 * random(LENGTH));
    const took = cpu.run(1 + random(400));
    seen.push(took && [cpu.esr, cpu.far], cpu.executed, cpu.registers.bytes.toHex());
    if (took) cpu.registers.x[PC]! += 4n;
  }
  return [...seen, machine.read(DATA, 3 * PAGE).toHex()];
}

Deno.test("interpreted and translated code agree on random programs", () => {
  const machines = [0xffff, 0, 8].map((hotness) => new BareMachine({ hotness }));
  // Pages that are neighbours must not have frames that are, or running off one would go unseen.
  for (const machine of machines) [2, 1, 0].forEach((page) => machine.touch(DATA + page * PAGE));
  for (let seed = 1; seed <= Number(Deno.env.get("SEEDS") ?? 200); seed++) {
    const [interpreted, ...others] = machines.map((machine) => trace(machine, seed));
    for (const other of others) assert.deepEqual(other, interpreted, `seed ${seed}`);
  }
  assert.equal(machines[0]!.cpu.statistics.translatedRegions, 0);
  assert.ok(machines[1]!.cpu.statistics.translatedRegions > 400);
  assert.ok(machines[2]!.cpu.statistics.translatedRegions > 50);
});

Deno.test("regions that another machine kept agree with the interpreter", () => {
  const stored = new Map<string, unknown>();
  const store = {
    get: (key: string) => structuredClone(stored.get(key)),
    put: (key: string, value: unknown) => void stored.set(key, structuredClone(value)),
  };
  const [interpreter, first, second] = [0xffff, 8, 8].map((hotness) => {
    const machine = new BareMachine({
      hotness,
      keeping: hotness === 8 ? { open: () => store, regions: true } : undefined,
    });
    [2, 1, 0].forEach((page) => machine.touch(DATA + page * PAGE));
    return machine;
  }) as [BareMachine, BareMachine, BareMachine];
  const seeds = Array.from({ length: Number(Deno.env.get("SEEDS") ?? 100) }, (_, n) => n + 1);
  const traceAlone = (machine: BareMachine, seed: number) => {
    machine.write(CODE, new Uint8Array(2 * PAGE));
    machine.cpu.registers.bytes.fill(0);
    return trace(machine, seed);
  };
  for (const seed of seeds) traceAlone(first, seed);
  first.cpu.keepCode();
  // In another order, pages and cells get other addresses.
  for (const seed of seeds.toReversed()) {
    assert.deepEqual(traceAlone(second, seed), traceAlone(interpreter, seed), `seed ${seed}`);
  }
  const [cold, warm] = [first.cpu.statistics, second.cpu.statistics];
  assert.ok(cold.keptRegions === 0 && warm.keptRegions > 25, `${warm.keptRegions}`);
});

Deno.test("a kept region is not used where one of its words differs", () => {
  const stored = new Map<string, unknown>();
  const store = { get: (key: string) => stored.get(key), put: stored.set.bind(stored) };
  /** A loop in one page calls a function in the next, which adds `amount` to x0. */
  const run = (amount: number) => {
    const machine = new BareMachine({ hotness: 8, keeping: { open: () => store, regions: true } });
    machine.load(CODE + PAGE, [0x9100_0000 | amount << 10, RETURN]);
    machine.load(CODE, [0x9400_0000 | PAGE / 4, 0x17ff_ffff]);
    const { cpu } = machine;
    cpu.run(4000);
    cpu.keepCode();
    return { sum: Number(cpu.registers.x[0]), ...cpu.statistics };
  };
  const [cold, same, changed] = [run(1), run(1), run(3)];
  assert.deepEqual([cold.sum, same.sum, changed.sum], [1000, 1000, 3000]);
  assert.deepEqual([cold.keptRegions, same.keptRegions > 0, changed.keptRegions], [0, true, 0]);
});

Deno.test("each example has a form of its own", () => {
  const forms = new Forms();
  const found = EXAMPLES.map((word) => forms.find(decode(word)) && forms.head[0]! & 0xff);
  assert.deepEqual(found, forms.all.map(({ id }) => id));
});

Deno.test("words near each form's example agree with the translator", () => {
  const machines = [0xffff, 0].map((hotness) => new BareMachine({ hotness }));
  for (const machine of machines) [1, 0].forEach((page) => machine.touch(DATA + page * PAGE));
  const outcome = (machine: BareMachine, word: number, seed: number) => {
    const random = generator(seed);
    const { cpu, cpu: { registers } } = machine;
    machine.load(CODE, [word, BREAK]);
    machine.write(DATA, Uint8Array.from({ length: 2 * PAGE }, (_, index) => index * 7));
    for (let n = 0; n < 32; n++) {
      const wide = BigInt(random()) << BigInt(random(33));
      const address = BigInt(DATA + PAGE - random(300));
      registers.x[n] = [address, address, BigInt(random(9)), wide][random(4)]!;
    }
    const took = cpu.run(1);
    return [took && cpu.esr, registers.bytes.toHex(), machine.read(DATA, 2 * PAGE).toBase64()];
  };
  const random = generator(1);
  for (const example of EXAMPLES) {
    for (let variant = 0; variant < 16; variant++) {
      let word = example;
      for (let flips = variant % 4; flips > 0; flips--) word ^= 1 << random(22);
      const seed = random();
      const [interpreted, translated] = machines.map((machine) => outcome(machine, word, seed));
      assert.deepEqual(interpreted, translated, (word >>> 0).toString(16));
    }
  }
});

Deno.test("every word that branches or jumps has a form", () => {
  const forms = new Forms();
  const without: string[] = [];
  for (const { bits, mask, displacement } of branchRows) {
    const free = ~mask & ~(displacement ? (1 << displacement.width) - 1 << displacement.shift : 0);
    // This counts through every value of the free bits.
    for (let value = free;; value = value - 1 & free) {
      const meaning = decode(bits | value);
      const transfers = ["branch", "jump"].includes(meaning.ending.kind);
      if (transfers && !forms.find(meaning)) without.push(((bits | value) >>> 0).toString(16));
      if (value === 0) break;
    }
  }
  assert.deepEqual(without, []);
});
