// The pager in a real worker under the real kernel. These tests know only its protocols, so they
// also judge a replacement. tests/memory has the tests in which real programs fault.

import assert from "node:assert/strict";
import { HostMemory, SwapDevice } from "../../host/devices/swap.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { Advice, MapFlag, Prot } from "../../libsos/linux/memory.ts";
import { Layout } from "../../libsos/protocol/pager.ts";
import { Swap } from "../../libsos/protocol/pager_swap.ts";
import { Random } from "../../tests/differential/random.ts";
import {
  count,
  Guest,
  NOTHING,
  outcome,
  PAGE,
  PRIVATE_ZEROS,
  READ_WRITE,
  startPager,
} from "../../tests/memory/client.ts";
import { Model } from "../../tests/memory/model.ts";
import { systemUnderTest } from "../../tests/support/machine.ts";
import { Saboteur } from "../../tests/support/saboteur.ts";

const FIXED = PRIVATE_ZEROS | MapFlag.fixed;
/** Multiplies the length of the random runs. */
const SCALE = Number(Deno.env.get("SOS_SCALE") ?? 1);

Deno.test("regions", async (t) => {
  await using pager = await startPager();

  await t.step("untouched memory reads as zeros and takes no frame", async () => {
    const guest = await pager.create();
    assert.deepEqual(await guest.read(await guest.map(64), 64), new Array(64).fill(0));
    assert.deepEqual(await pager.inUse(), { ...NOTHING, spaces: 1 });
    await guest.destroy();
  });

  await t.step("a mapping of 128 TiB is sparse, and can lose a part", async () => {
    const guest = await pager.create();
    const start = await guest.map(2 ** 35);
    const places = count(8, 0).map((at) => start + at * 2 ** 44);
    for (const [at, address] of places.entries()) await guest.write(address, [at + 1]);
    assert.ok((await pager.inUse()).frames < 100);
    await guest.linux.munmap({ address: places[3]!, length: 2 ** 45 });
    const found = places.map((address) => guest.read(address).catch((error) => [error.name]));
    assert.deepEqual((await Promise.all(found)).flat(), [1, 2, 3, "EFAULT", "EFAULT", 6, 7, 8]);
    await guest.destroy();
  });

  await t.step("the heap grows and shrinks, and comes back as zeros", async () => {
    const guest = await pager.create();
    const brk = async (address: number) => (await guest.sos.brk({ address })).result;
    const start = await brk(0);
    assert.equal(await outcome(guest.read(start)), "EFAULT");
    assert.equal(await brk(start + 2 * PAGE), start + 2 * PAGE);
    await guest.write(start, [1, 2]);
    await brk(start + PAGE);
    await brk(start + 2 * PAGE);
    assert.deepEqual(await guest.read(start, 2), [1, 0]);
    await guest.map(1, { address: start + 4 * PAGE, flags: FIXED });
    assert.equal(await outcome(brk(start + 5 * PAGE)), "ENOMEM");
    const { result } = await guest.linux.brk({ address: start + 5 * PAGE });
    assert.equal(result, start + 2 * PAGE, "Linux's brk fails by not moving");
    await guest.destroy();
  });

  await t.step("GROW_STACK moves the stack's limit", async () => {
    const guest = await pager.create();
    const grow = async (pages: number) => (await guest.sos.growStack({ pages })).result;
    const size = await grow(0);
    assert.equal(size * PAGE, Layout.defaultStackBytes);
    const below = Layout.stackTop - (size + 1) * PAGE;
    assert.equal(await outcome(guest.write(below, [1])), "EFAULT");
    assert.equal(await grow(size + 1), size + 1);
    await guest.write(below, [1]);
    assert.equal(await grow(2 ** 40), size + 1);
    await guest.destroy();
  });

  await t.step("bad arguments get the errors of the manual pages", async () => {
    const guest = await pager.create();
    const { linux, sos } = guest;
    const address = await guest.map(2);
    const one = { address, length: PAGE };
    const remap = { ...one, newLength: 4 * PAGE, newAddress: 0 };
    const cases: [string, () => Promise<unknown>][] = [
      ["EINVAL", () => guest.map(0)],
      ["EINVAL", () => guest.map(1, { flags: MapFlag.anonymous })],
      ["EINVAL", () => guest.map(1, { address: address + 1, flags: FIXED })],
      ["ENOMEM", () => guest.map(2 ** 50)],
      ["ENOMEM", () => guest.map(2, { address: Layout.end - PAGE, flags: FIXED })],
      ["EEXIST", () => guest.map(1, { address, flags: PRIVATE_ZEROS | MapFlag.fixedNoReplace })],
      ["EINVAL", () => linux.munmap({ address, length: 0 })],
      ["EINVAL", () => linux.munmap({ address, length: 2 ** 63 })],
      ["ENOMEM", () => linux.mprotect({ address: address - PAGE, length: PAGE, protection: 1 })],
      ["EINVAL", () => linux.mprotect({ ...one, protection: 0x80 })],
      ["ENOMEM", () => linux.mremap({ ...remap, flags: 0 })],
      ["EFAULT", () => linux.mremap({ ...remap, address: address - PAGE, flags: 1 })],
      ["EINVAL", () => linux.mremap({ ...remap, flags: 2 })],
      ["EINVAL", () => linux.madvise({ ...one, advice: 99 })],
      ["ENOMEM", () => linux.madvise({ address: PAGE, length: PAGE, advice: Advice.normal })],
      ["EINVAL", () => linux.msync({ ...one, flags: 5 })],
      ["EINVAL", () => sos.mmap({ ...one, protection: READ_WRITE, flags: MapFlag.anonymous })],
      ["EINVAL", () => sos.munmap({ address: Layout.stackTop - PAGE, length: PAGE })],
      ["EINVAL", () => sos.shareVm({ address, size: 100, writable: 1 })],
      ["ESRCH", () => pager.control.destroy({ space: 1e6 })],
    ];
    for (const [expected, call] of cases) assert.equal(await outcome(call()), expected, `${call}`);
    await guest.destroy();
  });

  await t.step("fork copies a page only when it is written", async () => {
    const parent = await pager.create();
    const address = await parent.map(256);
    await parent.write(address, count(256));
    const child = await parent.fork();
    assert.deepEqual(await child.read(address, 256), count(256));
    assert.equal((await pager.inUse()).pages, 256);
    await child.write(address, [999]);
    assert.ok((await pager.inUse()).pages < 256 + 32);
    await parent.write(address + PAGE, [888]);
    assert.deepEqual(await parent.read(address, 3), [1, 888, 3]);
    assert.deepEqual(await child.read(address, 3), [999, 2, 3]);
    await parent.destroy();
    await child.destroy();
  });

  await t.step("a shared page may be written only if all the others allow it", async () => {
    const [first, second, third] = [
      await pager.create(),
      await pager.create(),
      await pager.create(),
    ];
    const address = 2 ** 32;
    for (const guest of [first, second, third]) await guest.map(1, { address, flags: FIXED });
    await first.write(address, [1]);
    await first.sos.shareVm({ address, size: PAGE, writable: 1 });
    await second.sos.shareVm({ address, size: PAGE, writable: 0 });
    assert.deepEqual(await second.read(address), [1]);
    assert.deepEqual(await third.read(address), [0]);
    await second.write(address, [2]);
    assert.deepEqual(await first.read(address), [2]);
    assert.equal(await outcome(first.write(address, [3])), "EFAULT");
    await second.destroy();
    await first.write(address, [4]);
    await third.sos.shareVm({ address, size: PAGE, writable: 1 });
    await first.destroy();
    assert.deepEqual(await third.read(address), [4]);
    await third.destroy();
  });

  assert.deepEqual(await pager.inUse(), NOTHING);
});

Deno.test("replacement", async (t) => {
  await using pager = await startPager({ frames: 64 });
  const guest = await pager.create();
  const cold = await guest.map(1024);
  await guest.write(cold, count(1024));
  const sweep = async () => assert.deepEqual(await guest.read(cold, 1024), count(1024));

  await t.step("a clean page is never written", async () => {
    await sweep();
    const { pageOuts, pageIns } = await pager.memory();
    assert.equal(pageOuts, 1024);
    await sweep();
    assert.equal((await pager.memory()).pageOuts, pageOuts);
    assert.ok((await pager.memory()).pageIns > pageIns + 900);
  });

  await t.step("a page in use gets a second chance", async () => {
    const hot = await guest.map(1);
    await guest.write(hot, [7]);
    const { pageOuts } = await pager.memory();
    for (const page of count(300, 0)) {
      await guest.read(cold + page * 3 * PAGE);
      await guest.read(hot);
    }
    assert.equal((await pager.memory()).pageOuts, pageOuts);
  });

  await t.step("pinned pages stay, and at most half can be pinned", async () => {
    assert.equal(await outcome(guest.linux.mlock({ address: cold, length: 33 * PAGE })), "ENOMEM");
    await guest.linux.mlock({ address: cold, length: 16 * PAGE });
    await sweep();
    const { pageIns, pinnedFrames } = await pager.memory();
    assert.equal(pinnedFrames, 16);
    assert.deepEqual(await guest.read(cold, 16), count(16));
    assert.equal((await pager.memory()).pageIns, pageIns);
  });
});

/** The pager with a swap device whose transfers can be held up, or made to fail. */
async function startWithFaultySwap() {
  const real = new SwapDevice(new HostMemory(), 2 ** 30);
  const swap: { beforeRead?(): unknown; beforeWrite?(): unknown } = {};
  const device = {
    read: async (
      request: Parameters<SwapDevice["read"]>[0],
    ) => (await swap.beforeRead?.(), real.read(request)),
    write: async (
      request: Parameters<SwapDevice["write"]>[0],
    ) => (await swap.beforeWrite?.(), real.write(request)),
  };
  const server = systemUnderTest.servers.find(({ name }) => name === "pager")!;
  const equip: typeof server.equip = async (platform) => ({
    ...await server.equip?.(platform),
    devices: { swap: { protocol: Swap, device } },
  });
  const pager = await startPager({ servers: [{ ...server, equip }], frames: 64 });
  const guest = await pager.create();
  const address = await guest.map(512);
  await guest.write(address, count(256));
  return { ...pager, swap, guest, address };
}

Deno.test("a page-in stalls nobody else, and its space can end meanwhile", async () => {
  await using pager = await startWithFaultySwap();
  const [started, released] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  pager.swap.beforeRead = () => (started.resolve(), released.promise);
  const stalled = outcome(pager.guest.read(pager.address));
  await started.promise;
  pager.swap.beforeRead = undefined;
  const other = await pager.create();
  const address = await other.map(128);
  await other.write(address, count(128));
  assert.deepEqual(await other.read(address, 128), count(128));
  await pager.guest.destroy();
  await other.destroy();
  released.resolve();
  assert.equal(await stalled, "EFAULT");
  assert.deepEqual(await pager.inUse(), NOTHING);
});

Deno.test("a swap device that fails loses no page", async () => {
  await using pager = await startWithFaultySwap();
  const { guest, address, swap } = pager;
  const fail = () => Promise.reject(new Failure(Errno.EIO, "the disk is broken"));
  swap.beforeRead = fail;
  await assert.rejects(guest.read(address), /could not be read from swap: the disk is broken/);
  swap.beforeRead = undefined;
  swap.beforeWrite = fail;
  await assert.rejects(guest.write(address + 256 * PAGE, count(256)), /out of memory/);
  assert.deepEqual(pager.machine.messages, ["cannot write to swap: the disk is broken"]);
  swap.beforeWrite = undefined;
  assert.deepEqual(await guest.read(address, 256), count(256));
});

for (const swap of ["file", "memory", "fake", "none"]) {
  Deno.test(`when swap "${swap}" is full, only the space that asks goes short`, async () => {
    await using pager = await startPager({ frames: 128, swap, swapSize: "1M" });
    const [modest, greedy] = [await pager.create(), await pager.create()];
    const [kept, wanted] = [await modest.map(32), await greedy.map(512)];
    await modest.write(kept, count(32));
    await assert.rejects(greedy.write(wanted, count(512)), /out of memory.*swap is (full|off)/);
    await modest.write(kept, count(32, 100));
    assert.deepEqual(await greedy.read(wanted, 32), count(32));
    assert.deepEqual(await modest.read(kept, 32), count(32, 100));
    await greedy.destroy();
    await modest.write(await modest.map(32), count(32));
  });
}

Deno.test("the memory limit covers a program and all that it forks", async () => {
  await using pager = await startPager({ memory: "1M" });
  const parent = await pager.create();
  const address = await parent.map(200);
  await parent.write(address, count(200));
  const child = await parent.fork();
  await assert.rejects(child.write(address, count(200)), /limit of 1 MiB/);
  const other = await pager.create();
  await other.write(await other.map(256), count(256));
  const sparse = await pager.create();
  const start = await sparse.map(1024);
  for (const at of count(256, 0)) await sparse.write(start + 4 * at * PAGE, [1]);
});

Deno.test("a space has a limit of its own, on memory and on addresses", async () => {
  await using pager = await startPager();
  const { space } = await pager.control.create({ fileClient: 0, memoryLimit: 64 * PAGE });
  await pager.control.configure({ space, addressBytes: 100 * PAGE });
  const next = await pager.control.create({ fileClient: 0, replaces: space });
  const guest = await new Guest(pager.machine, next.space).fork();
  const address = await guest.map(100);
  assert.equal(await outcome(guest.map(1)), "ENOMEM");
  assert.equal(await outcome(guest.map(1, { address, flags: FIXED })), "ok");
  await assert.rejects(guest.write(address, count(65)), /limit of 256 KiB/);
});

Deno.test("a space that uses up the page tables keeps nobody from starting", async () => {
  const server = systemUnderTest.servers.find(({ name }) => name === "pager")!;
  await using pager = await startPager({ servers: [{ ...server, memory: "4M" }] });
  const guest = await pager.create();
  const start = await guest.map(2 ** 30);
  for (const at of count(200)) await guest.write(start + at * 2 ** 30, [at]);
  for (const _ of count(40)) await pager.create();
  for (const at of count(200)) assert.deepEqual(await guest.read(start + at * 2 ** 30), [at]);
});

for (const frames of [16, 100, undefined]) {
  Deno.test(`random calls agree with a model, in ${frames ?? "plenty of"} frames`, async () => {
    await using pager = await startPager({ frames });
    const model = new Model(new Random(frames ?? 1), await pager.create());
    for (let step = 0; step < 300 * SCALE; step++) await model.step();
    await model.finish();
    assert.deepEqual(await pager.inUse(), NOTHING);
    assert.deepEqual(pager.machine.messages, []);
  });
}

Deno.test("random calls agree with the model while the pager keeps crashing", async () => {
  const crashes = 25 * SCALE;
  const saboteur = new Saboteur({ seed: 1, victims: ["pager"], crashes, turns: 1500 });
  await using pager = await startPager({ frames: 200, observer: saboteur });
  const model = new Model(new Random(2), await pager.create());
  const locked = await pager.create();
  await locked.map(8, { flags: PRIVATE_ZEROS | MapFlag.locked, protection: Prot.write });
  for (saboteur.start(); !saboteur.done;) await model.step();
  await model.finish();
  assert.equal((await pager.inUse()).pinned, 8);
  await locked.destroy();
  assert.deepEqual(await pager.inUse(), NOTHING);
  assert.deepEqual(Saboteur.unexpected(pager.machine.messages), []);
  assert.equal(pager.machine.stats().restarts, crashes);
});
