// @ts-nocheck: a test, written without types
// The test's first thread is the monitor. What a guest's EL1 does is in tests/virtualization.

import assert from "node:assert/strict";
import { Label, PAGE_SIZE, PageRights, Syscall } from "../../libsos/abi/buffer.ts";
import { Faults } from "../../libsos/abi/faults.ts";
import { AddressSpace, Frames, Thread, Untyped } from "../../libsos/abi/objects.ts";
import { bool, call, describe, protocol, wireOf } from "../../libsos/abi/protocol.ts";
import { ExitKind, Exits, Vcpu } from "../../libsos/abi/vcpu.ts";
import { failureOf, kernelTest } from "../../tests/support/kernel_rig.ts";

const [CODE, DATA, DEVICE] = [0, PAGE_SIZE, 0x9000];
const ALL_RIGHTS = PageRights.read | PageRights.write | PageRights.execute;

const HVC = 0xd4000002;
const SMC_5 = 0xd40000a3;
const WFI = 0xd503207f;
const UNDEFINED = 0;
const LOAD = 0xf9400001; // ldr x1, [x0]
const STORE = 0xf9000001; // str x1, [x0]
const STORE_HALF_POST = 0x78002401; // strh w1, [x0], #2
const LOAD_SIGNED_BYTE = 0x39800002; // ldrsb x2, [x0]
const LOAD_PAIR = 0xa9400801; // ldp x1, x2, [x0]
const ALL_ONES = 0x92800001; // mov x1, #-1
const READ_MPIDR = 0xd53800a1; // mrs x1, mpidr_el1
const READ_COUNT = 0xd53be041; // mrs x1, cntvct_el0
const SET_COMPARE = 0xd51be340; // msr cntv_cval_el0, x0
const START_TIMER = [0xd2800022, 0xd51be322]; // mov x2, #1; msr cntv_ctl_el0, x2
const ENABLE_FLOAT = [0xd2a00603, 0xd5181043]; // mov x3, #3 << 20; msr cpacr_el1, x3
const SET_TABLE = 0xd5182000; // msr ttbr0_el1, x0
const ENABLE_MMU = [0xd2800021, 0xd5181001]; // mov x1, #1; msr sctlr_el1, x1
const UNMASK = 0xd50342ff; // msr daifclr, #2
const branch = (words) => 0x14000000 | words & 0x3ffffff;
/** The indices of two vectors, for exceptions from EL1 while VBAR_EL1 is 0. */
const [ON_EXCEPTION, ON_IRQ] = [0x200 / 4, 0x280 / 4];

/** A guest with a page of code and one of data. Its vectors make hypercalls 1 and 2. */
class Guest {
  static *make(self, code, { x0 = 0, served = Exits, vectors = true, ...terms } = {}) {
    const guest = Object.assign(new Guest(), { self, served });
    const { memory } = self.rig.caps;
    const frames = guest.frames = yield* self.retype("frames", 3);
    const words = new Uint32Array(PAGE_SIZE / 4);
    words.set(code);
    if (vectors) [words[ON_EXCEPTION], words[ON_IRQ]] = [HVC | 1 << 5, HVC | 2 << 5];
    yield* self.invoke(Frames, frames, "write", { offset: 0, from: new Uint8Array(words.buffer) });
    const space = guest.space = yield* self.retype("addressSpace");
    for (let level = 0; level < 3; level++) {
      const table = yield* self.retype("pageTable");
      yield* self.invoke(AddressSpace, space, "installTable", { table, address: 0 });
    }
    yield* guest.map(CODE, [0, 1]);

    const protocols = new TextEncoder().encode(JSON.stringify([served, Faults].map(describe)));
    guest.endpoint = (yield* self.invoke(Untyped, memory, "retypeEndpoint", { protocols })).cap;
    guest.reply = yield* self.retype("reply");
    const configure = { addressSpace: space, faultHandler: guest.endpoint };
    Object.assign(guest, yield* self.spawn(undefined, { configure, ...terms }));
    guest.vcpu = (yield* self.invoke(Untyped, memory, "retypeVcpu")).cap;
    yield* guest.call("bind", { thread: guest.thread });
    yield* guest.call("reset", { entry: CODE, x0: BigInt(x0), affinity: 3 });
    yield* self.invoke(Thread, guest.thread, "resume");
    return guest;
  }

  *map(address, pages, rights = ALL_RIGHTS) {
    const request = { frames: this.frames, address, pages, rights, zero: false };
    yield* this.self.invoke(AddressSpace, this.space, "map", request);
  }

  call(method, request) {
    return this.self.invoke(Vcpu, this.vcpu, method, request);
  }

  /** Receives the next exit, which must be of this kind. */
  *exit(name, declared = this.served) {
    yield* this.self.syscall(Syscall.receive, 0, this.endpoint, this.reply);
    this.wire = wireOf(declared, name);
    assert.equal(this.self.message.label, this.wire.label, `the exit is not ${name}`);
    return this.wire.request.decode(this.self.message);
  }

  *answer(fields) {
    const usual = { irq: false, outcome: "done", value: 0n, x0: 0n, x1: 0n, x2: 0n, x3: 0n };
    this.wire.reply.encode(this.self.message.begin(Label.plain), { ...usual, ...fields });
    yield* this.self.syscall(Syscall.reply, this.reply);
  }

  /** How long its thread has run. */
  get used() {
    const own = this.self.rig.ran.filter(([thread]) => thread === this.object);
    return own.reduce((sum, [, start, end]) => sum + end - start, 0);
  }
}

kernelTest("a device access is an exit, and takes effect when it is answered", function* (self) {
  const code = [ALL_ONES, STORE_HALF_POST, LOAD_SIGNED_BYTE, HVC];
  const guest = yield* Guest.make(self, code, { x0: DEVICE });
  const store = { timer: false, address: DEVICE, size: 2, write: true, value: 0xffffn };
  assert.deepEqual(yield* guest.exit("mmio"), store);
  yield* self.invoke(Thread, guest.thread, "suspend");
  yield* guest.answer();
  yield* self.invoke(Thread, guest.thread, "resume");
  assert.deepEqual(yield* guest.exit("mmio"), store);
  yield* guest.answer();

  const load = { timer: false, address: DEVICE + 2, size: 1, write: false, value: 0n };
  assert.deepEqual(yield* guest.exit("mmio"), load);
  yield* guest.answer({ value: 0x1280n });
  const { x0, x2 } = yield* guest.exit("hypercall");
  assert.deepEqual([x0, BigInt.asIntN(64, x2)], [BigInt(DEVICE + 2), -0x80n]);
});

kernelTest("a hypercall gives x0 to x3, and takes them back", function* (self) {
  const guest = yield* Guest.make(self, [READ_MPIDR, SMC_5, HVC], { x0: 7 });
  const first = { timer: false, immediate: 5, x0: 7n, x1: 0x8000_0003n, x2: 0n, x3: 0n };
  assert.deepEqual(yield* guest.exit("hypercall"), first);
  const results = { x0: 2n ** 64n - 1n, x1: 1n, x2: 2n, x3: 3n };
  yield* guest.answer(results);
  assert.deepEqual(yield* guest.exit("hypercall"), { timer: false, immediate: 0, ...results });
});

kernelTest("the monitor can map a missing page, or have the guest abort", function* (self) {
  const guest = yield* Guest.make(self, [LOAD_PAIR, STORE], { x0: DEVICE });
  assert.deepEqual(yield* guest.exit("unmapped"), {
    timer: false,
    address: DEVICE,
    access: "read",
  });
  yield* guest.map(DEVICE, [2], PageRights.read);
  yield* guest.answer({ outcome: "retry" });
  assert.equal((yield* guest.exit("mmio")).write, true);
  yield* guest.answer({ outcome: "abort" });
  assert.equal((yield* guest.exit("hypercall")).immediate, 1);
  const { elr, esr, far } = yield* guest.call("status");
  assert.deepEqual([elr, esr, far], [4n, 0x9600_0050, BigInt(DEVICE)]);
});

for (const cores of [1, 2]) {
  kernelTest(`WFI takes no time, until the IRQ line rises (${cores} cores)`, function* (self) {
    const guest = yield* Guest.make(self, [WFI, UNMASK, UNDEFINED], { core: cores - 1 });
    yield* self.sleep(5e6);
    assert.equal((yield* guest.call("status")).waiting, true);
    assert.equal((yield* self.invoke(Thread, guest.thread, "activity")).runnable, false);
    assert.ok(guest.used < 1000);
    yield* guest.call("setIrq", { irq: true });
    assert.equal((yield* guest.exit("hypercall")).immediate, 2);
    assert.equal((yield* guest.call("status")).elr, 8n);
  }, { cores });
}

for (const [how, wait] of [["sleeps", WFI], ["spins", branch(0)]]) {
  kernelTest(`the timer's line rises on time while the guest ${how}`, function* (self, rig) {
    const code = [...ENABLE_FLOAT, SET_COMPARE, ...START_TIMER, wait];
    const guest = yield* Guest.make(self, code, { x0: 3e6 });
    assert.deepEqual(yield* guest.exit("timer"), { timer: true });
    const late = rig.kernel.counter.now() - 3e6;
    assert.ok(late >= 0 && late < 2000, `it was ${late} ns late`);
    assert.equal(guest.used < 1000, wait === WFI);
  });
}

kernelTest(
  "an interrupt ends a WFI before its timer, and leaves no release",
  function* (self, rig) {
    const code = [SET_COMPARE, ...START_TIMER, WFI, READ_COUNT, HVC];
    const guest = yield* Guest.make(self, code, { x0: 1e9 });
    yield* self.sleep(1e6);
    yield* guest.call("setIrq", { irq: true });
    assert.ok((yield* guest.exit("hypercall")).x1 < 2e6);
    assert.equal(rig.kernel.cores[0].release.deadline, Infinity);
  },
);

kernelTest("a timer that is centuries away is never waited for", function* (self, rig) {
  yield* Guest.make(self, [SET_COMPARE, ...START_TIMER, WFI], { x0: 2n ** 63n });
  yield* self.sleep(1e6);
  assert.equal(rig.kernel.cores[0].release.deadline, Infinity);
});

for (const [what, code] of [["spins", [...ENABLE_FLOAT, branch(0)]], ["only traps", [UNDEFINED]]]) {
  kernelTest(`a guest that ${what} gets its budget and no more`, function* (self) {
    const terms = { vectors: false, budget: 20_000, period: 100_000 };
    const guest = yield* Guest.make(self, code, terms);
    yield* self.sleep(1e6);
    assert.ok(Math.abs(guest.used - 200_000) <= 20_000, `it ran for ${guest.used} ns`);
  }, { check: false });
}

kernelTest("a guest's page tables lead only to its own address space", function* (self) {
  const guest = yield* Guest.make(self, [SET_TABLE, ...ENABLE_MMU], { x0: DEVICE });
  assert.deepEqual(yield* guest.exit("unmapped"), {
    timer: false,
    address: DEVICE,
    access: "read",
  });
});

kernelTest("a page that is taken away is gone from the TLB, on any core", function* (self) {
  const code = [...ENABLE_FLOAT, STORE, branch(-1)];
  const guest = yield* Guest.make(self, code, { x0: DATA, core: 1 });
  yield* self.sleep(100_000);
  yield* self.invoke(AddressSpace, guest.space, "unmap", { address: DATA, count: 1 });
  assert.equal((yield* guest.exit("mmio")).address, DATA);
  yield* self.cspace("delete", { slot: guest.frames });
  yield* guest.answer({ outcome: "retry" });
  assert.deepEqual(yield* guest.exit("unmapped"), { timer: false, address: 8, access: "execute" });
}, { cores: 2 });

kernelTest("two guests with the same addresses have their own memory", function* (self) {
  const writer = yield* Guest.make(self, [ALL_ONES, STORE, LOAD, HVC], { x0: DATA });
  assert.equal((yield* writer.exit("hypercall")).x1, 2n ** 64n - 1n);
  const reader = yield* Guest.make(self, [LOAD, HVC], { x0: DATA });
  assert.equal((yield* reader.exit("hypercall")).x1, 0n);
});

kernelTest("a thread whose virtual processor is deleted goes on at EL0", function* (self) {
  const guest = yield* Guest.make(self, [WFI, UNMASK]);
  yield* self.sleep(100_000);
  yield* self.cspace("delete", { slot: guest.vcpu });
  assert.equal(guest.object.state, "suspended");
  yield* self.invoke(Thread, guest.thread, "resume");
  assert.equal((yield* guest.exit("exception", Faults)).pc, 4);
});

kernelTest("a processor is bound once, and reset only while it is stopped", function* (self) {
  const guest = yield* Guest.make(self, [WFI]);
  const reset = () => guest.call("reset", { entry: 0, x0: 0n, affinity: 0 });
  assert.equal((yield* failureOf(reset())).name, "EBUSY");
  const { thread } = yield* self.spawn(undefined);
  assert.equal((yield* failureOf(guest.call("bind", { thread }))).name, "EBUSY");
  yield* self.cspace("delete", { slot: guest.thread });
  assert.equal((yield* failureOf(reset())).name, "EINVAL");
  yield* guest.call("bind", { thread });
  yield* reset();
});

kernelTest("an exit that is not served, or is answered wrongly, is a crash", function* (self) {
  const { request } = Exits.methods.hypercall;
  const hypercall = call(request, { irq: bool }, { fault: ExitKind.hypercall });
  const served = protocol("wrong", { hypercall });
  const wrong = yield* Guest.make(self, [HVC], { served });
  yield* wrong.exit("hypercall");
  yield* wrong.answer();
  assert.match((yield* wrong.exit("crashed", Faults)).reason, /hypercall/);
  const unserved = yield* Guest.make(self, [LOAD], { served, x0: DEVICE });
  assert.match((yield* unserved.exit("crashed", Faults)).reason, /no monitor handles \(mmio\)/);
});
