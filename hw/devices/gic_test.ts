import assert from "node:assert/strict";
import { CpuControl, CpuInterface, Distributor, Gic, SPURIOUS } from "./gic.ts";

function bench(cores = 1) {
  const gic = new Gic(cores);
  for (let core = 0; core < cores; core++) {
    gic.distributor(core).write(Distributor.setEnable, ~0);
    gic.cpuInterface(core).write(CpuInterface.control, 1);
    gic.cpuInterface(core).write(CpuInterface.priorityMask, 0xff);
  }
  const distributor = gic.distributor(0);
  distributor.write(Distributor.control, 1);
  distributor.write(Distributor.setEnable + 4, ~0);
  const take = (core = 0) => gic.cpuInterface(core).read(CpuInterface.acknowledge);
  const end = (id: number, core = 0) =>
    gic.cpuInterface(core).write(CpuInterface.endOfInterrupt, id);
  return { gic, distributor, cpu: gic.cpuInterface(0), take, end };
}

Deno.test("after reset nothing is signalled, and the identification is a GICv2's", () => {
  const gic = new Gic(4);
  gic.line(33)(true);
  assert.equal(gic.pending(0), false);
  assert.equal(gic.cpuInterface(0).read(0x0c), 1023);
  assert.equal(gic.cpuInterface(0).read(0x14), 0xff);
  assert.equal(gic.distributor(0).read(0x004), 0b011_00011);
  assert.equal(gic.distributor(0).read(0x204), 0b10);
  assert.equal(gic.distributor(0).read(0xc00), 0xaaaa_aaaa);
  assert.equal(gic.distributor(2).read(0x800), 0x0404_0404);
});

Deno.test("a level interrupt comes again until its line falls", () => {
  const { gic, distributor, take, end } = bench();
  gic.line(33)(true);
  assert.deepEqual([gic.pending(0), take(), gic.pending(0)], [true, 33, false]);
  assert.equal(distributor.read(Distributor.setActive + 4), 0b10);
  end(33);
  assert.equal(gic.pending(0), true);
  gic.line(33)(false);
  assert.equal(take(), SPURIOUS);
});

Deno.test("an edge is latched once, also while disabled", () => {
  const { gic, distributor, take, end } = bench();
  distributor.write(Distributor.configuration + 8, 0b10_00);
  distributor.write(Distributor.clearEnable + 4, 0b10);
  for (const level of [true, false, true]) gic.line(33)(level);
  assert.equal(gic.pending(0), false);
  distributor.write(Distributor.setEnable + 4, 0b10);
  assert.equal(take(), 33);
  end(33);
  assert.equal(take(), SPURIOUS);
});

Deno.test("priority decides order, masking and preemption", () => {
  const { gic, distributor, cpu, take, end } = bench();
  distributor.write(Distributor.priority + 32, 0x10_44_40_48);
  cpu.write(CpuInterface.binaryPoint, 3);
  cpu.write(CpuInterface.priorityMask, 0x48);
  gic.line(32)(true);
  assert.equal(gic.pending(0), false, "a priority equal to the mask is masked");
  gic.line(34)(true);
  assert.equal(take(), 34);
  gic.line(33)(true);
  assert.equal(gic.pending(0), false, "the same group priority does not preempt");
  assert.equal(cpu.read(CpuInterface.highestPending), 33);
  gic.line(35)(true);
  assert.deepEqual([take(), cpu.read(CpuInterface.runningPriority)], [35, 0x10]);
  gic.line(35)(false);
  end(35);
  assert.equal(cpu.read(CpuInterface.runningPriority), 0x40);
  end(34);
  assert.equal(take(), 33);
});

Deno.test("a split end drops the priority and leaves the interrupt active", () => {
  const { gic, cpu, take, end } = bench();
  cpu.write(CpuInterface.control, CpuControl.enable | CpuControl.splitEnd);
  gic.line(40)(true);
  end(take());
  assert.deepEqual([cpu.read(CpuInterface.runningPriority), gic.pending(0)], [0xff, false]);
  cpu.write(CpuInterface.deactivate, 40);
  assert.equal(take(), 40);
});

Deno.test("a private interrupt reaches its core, and a shared one only one of its targets", () => {
  const { gic, distributor, take } = bench(3);
  gic.line(27, 2)(true);
  assert.deepEqual([take(0), take(1), take(2)], [SPURIOUS, SPURIOUS, 27]);
  distributor.write(Distributor.targets + 32, 0xfb00);
  assert.equal(distributor.read(Distributor.targets + 32), 0x0300);
  gic.line(33)(true);
  assert.deepEqual([gic.pending(0), take(1), take(0)], [true, 33, SPURIOUS]);
});

Deno.test("a software interrupt is pending once for each sender, and names it", () => {
  const { gic, distributor, take, end } = bench(3);
  gic.distributor(1).write(Distributor.softwareInterrupt, 0x0001_0005);
  gic.distributor(2).write(Distributor.softwareInterrupt, 0x0100_0005);
  assert.equal(distributor.read(Distributor.setSoftwarePending + 4), 0x0600);
  assert.deepEqual([gic.pending(1), gic.pending(2)], [true, false]);
  assert.equal(take(), 0x405);
  end(0x405);
  assert.equal(take(), 0x805);
  end(0x805);
  assert.equal(take(), SPURIOUS);
});

Deno.test("every offset can be read and written", () => {
  const { distributor, cpu } = bench(2);
  for (const frame of [distributor, cpu]) {
    for (let offset = 0; offset < 0x1010; offset++) {
      frame.write(offset, 0xffff_ffff);
      assert.equal(frame.read(offset) >= 0, true);
    }
  }
});
