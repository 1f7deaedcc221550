// @ts-nocheck: a test, written without types
import assert from "node:assert/strict";
import { PageRights, RegisterImage, Syscall } from "../../libsos/abi/buffer.ts";
import { Dispatcher } from "../../libsos/abi/dispatcher.ts";
import { AddressSpace, Thread } from "../../libsos/abi/objects.ts";
import { failureOf, kernelTest, spin } from "../../tests/support/kernel_rig.ts";

const [CODE, DATA] = [0x10000, 0x11000];
const ALL = PageRights.read | PageRights.write | PageRights.execute;
/** 1: add x3, x3, #1; str x3, [x4]; b 1b */
const COUNT = [0x91000463, 0xf9000083, 0x17fffffe];
const [SPIN, BRK] = [0x14000000, 0xd4200000];

/** An A64 thread at the start of `code`, with x4 pointing at its data page. It is not yet resumed. */
function* program(self, code, options = {}) {
  const { rig } = self;
  const [addressSpace, frames] = [
    yield* self.retype("addressSpace"),
    yield* self.retype("frames", 2),
  ];
  const on = (name, request) => self.invoke(AddressSpace, addressSpace, name, request);
  for (let level = 0; level < 3; level++) {
    yield* on("installTable", { table: yield* self.retype("pageTable"), address: CODE });
  }
  yield* on("map", { frames, address: CODE, pages: [0, 1], rights: ALL, zero: false });
  const { physical } = rig.object(frames);
  const { words } = rig.kernel.ram;
  words.set(code, physical / 4);
  const faultHandler = yield* self.endpoint();
  const started = yield* self.spawn(undefined, {
    ...options,
    configure: { addressSpace, faultHandler },
  });
  const { x } = started.object.registers;
  [x[4], x[RegisterImage.pc / 8]] = [BigInt(DATA), BigInt(CODE)];
  const data = new BigUint64Array(words.buffer, words.byteOffset + physical + 4096, 512);
  const resume = () => self.invoke(Thread, started.thread, "resume");
  const fault = function* () {
    yield* self.syscall(Syscall.receive, 0, faultHandler, yield* self.retype("reply"));
    return started.object.call.method.request.codec.decode(self.message);
  };
  return { ...started, on, frames, data, resume, fault };
}

const LOSSES = {
  unmapping: [(_, { on }) => on("unmap", { address: DATA, count: 1 }), "translation"],
  "a restriction": [
    (_, { on }) => on("restrict", { address: DATA, count: 1, keep: PageRights.read }),
    "permission",
  ],
  "clearing the access flag": [
    (_, { on }) => on("restrict", { address: DATA, count: 1, keep: 15 }),
    "accessFlag",
  ],
  "deleting the frames": [
    (self, { frames }) => self.cspace("delete", { slot: frames }),
    "translation",
  ],
};

for (const [name, [lose, cause]] of Object.entries(LOSSES)) {
  kernelTest(`no core stores to a page once ${name} has returned`, function* (self) {
    const counter = yield* program(self, COUNT, { core: 1 });
    yield* counter.resume();
    yield* self.sleep(50_000);
    yield* lose(self, counter);
    const last = counter.data[0];
    assert.ok(last > 10_000n);
    assert.equal((yield* counter.fault()).cause, cause);
    assert.equal(counter.data[0], last);
  }, { cores: 2 });
}

kernelTest("read-only frames cannot be mapped writable", function* (self) {
  const { on, frames: source } = yield* program(self, []);
  const frames = yield* self.cspace("mint", { source, rights: 1 });
  const map = on("map", { frames, address: CODE, pages: [0], rights: ALL, zero: false });
  assert.equal((yield* failureOf(map)).name, "EACCES");
});

/** Runs `first` as a dispatcher whose every entry spins. */
function* dispatcher(self, first, fields = {}) {
  const entries = ["run", "pageFault", "pageFaultDisabled", "trap", "message"];
  const started = yield* program(self, [first, ...entries.map(() => SPIN)], { budget: 20_000 });
  const { data, thread, object } = started;
  entries.forEach((entry, index) => fields[entry] = CODE + 4 + 4 * index);
  for (const [field, value] of Object.entries(fields)) data[Dispatcher[field] / 8] = BigInt(value);
  object.registers.x[4] = 0xdead0000n;
  yield* self.invoke(Thread, thread, "setDispatcher", { address: DATA });
  yield* started.resume();
  yield* self.spawn(spin, { budget: 20_000 });
  yield* self.sleep(100_000);
  const savedIn = (area) => data[(Dispatcher[area] + RegisterImage.pc) / 8] === BigInt(CODE);
  return {
    at: ["start", ...entries][Number(object.registers.x[RegisterImage.pc / 8] - BigInt(CODE)) / 4],
    areas: ["enabledArea", "disabledArea", "trapArea"].filter(savedIn),
  };
}

// The expected areas and entries are those of the Barrelfish specification, sections 1.2.1 to 1.2.3.
for (
  const [event, first, fields, at, area] of [
    ["preemption", SPIN, {}, "run", "enabledArea"],
    ["preemption while disabled", SPIN, { disabled: 1 }, "start", "disabledArea"],
    [
      "preemption in its critical range",
      SPIN,
      { criticalStart: CODE, criticalEnd: CODE + 4 },
      "start",
      "disabledArea",
    ],
    ["page fault", COUNT[1], {}, "pageFault", "enabledArea"],
    ["page fault while disabled", COUNT[1], { disabled: 1 }, "pageFaultDisabled", "trapArea"],
    ["exception", BRK, {}, "trap", "trapArea"],
  ]
) {
  kernelTest(`a dispatcher's ${event} saves to ${area} and goes on at ${at}`, function* (self) {
    assert.deepEqual(yield* dispatcher(self, first, fields), { at, areas: [area] });
  });
}
