import assert from "node:assert/strict";
import { BareMachine, Descriptor, PAGE } from "../tests/support/bare_machine.ts";
import { Access, walk } from "./mmu.ts";
import { Ram } from "./ram.ts";

const ADDRESS = 0xfedc_ba98_7000;

function machineWith(bits: bigint) {
  const machine = new BareMachine();
  const frame = machine.map(ADDRESS, undefined, bits);
  const results = () =>
    [Access.read, Access.write, Access.execute].map((access) =>
      walk(machine.ram, machine.root, ADDRESS + 0x123, access)
    );
  const change = (level: number, edit: (descriptor: bigint) => bigint) => {
    const at = machine.descriptorOf(ADDRESS, level);
    machine.ram.view.setBigUint64(at, edit(machine.ram.view.getBigUint64(at, true)), true);
  };
  return { machine, ok: frame + 0x123, results, change };
}

Deno.test("a page's descriptor decides EL0's rights", () => {
  const { page, readOnly, executeNever, user, accessed } = Descriptor;
  const cases: [bigint, (number | "ok")[]][] = [
    [page, ["ok", "ok", "ok"]],
    [page | readOnly, ["ok", -0x0f, "ok"]],
    [page | executeNever, ["ok", "ok", -0x0f]],
    [page & ~user, [-0x0f, -0x0f, "ok"]],
    [page & ~accessed | readOnly, [-0x0b, -0x0b, -0x0b]],
    [page & ~1n, [-0x07, -0x07, -0x07]],
    [page & ~2n, [-0x07, -0x07, -0x07]],
    [page | 1n << 40n, [-0x10, -0x10, -0x10]],
  ];
  for (const [bits, expected] of cases) {
    const { ok, results } = machineWith(bits);
    assert.deepEqual(results(), expected.map((result) => result === "ok" ? ok : result));
  }
});

Deno.test("a translation fault names its level", () => {
  for (const level of [0, 1, 2]) {
    const { results, change } = machineWith(Descriptor.page);
    change(level, () => 0n);
    assert.equal(results()[0], -(0x04 + level));
  }
  const { machine } = machineWith(Descriptor.page);
  assert.equal(walk(machine.ram, machine.root, ADDRESS + 2 ** 48, Access.read), -0x04);
});

Deno.test("a table limits the rights of all below it, and must be in RAM", () => {
  const { ok, results, change } = machineWith(Descriptor.page);
  change(0, (table) => table | 1n << 62n);
  assert.deepEqual(results(), [ok, -0x0f, ok]);
  change(1, (table) => table | 1n << 60n);
  assert.deepEqual(results(), [ok, -0x0f, -0x0f]);
  change(2, (table) => table | 1n << 61n);
  assert.equal(results()[0], -0x0f);
  change(1, (table) => table | 1n << 36n);
  assert.equal(results()[0], -0x16);
});

Deno.test("a block at level 2 maps 2 MiB, and one at level 0 is invalid", () => {
  const { results, change } = machineWith(Descriptor.page);
  change(2, () => 0x60_0000n | Descriptor.page & ~2n);
  assert.equal(results()[0], 0x60_0000 + ADDRESS % 0x20_0000 + 0x123);
  change(0, () => Descriptor.page & ~2n);
  assert.equal(results()[0], -0x04);
});

Deno.test("RAM refuses a size that it cannot have", () => {
  for (const size of [0, PAGE + 1, 2 ** 32, NaN]) assert.throws(() => new Ram(size), /RAM size/);
});
