// The file server under the real kernel, given nonsense and more than it has room for.

import assert from "node:assert/strict";
import { describe } from "../../libsos/abi/protocol.ts";
import { AT_FDCWD, Open } from "../../libsos/linux/file.ts";
import { FileControl, FileLinux, FileSos } from "../../libsos/protocol/file.ts";
import { Failure } from "../../mod.ts";
import { scratch } from "../../tests/c/support.ts";
import { startServers, systemUnderTest } from "../../tests/support/machine.ts";

const CALLS = Number(Deno.env.get("SOS_FILE_CALLS") ?? 6000);
const MEBIBYTE = 1 << 20;

const SMALL = [0, 0, 0, 1, 1, 1, 2, 2, 3, 4, 5, 6, 7, 8, 16, 20, 110];
const INTS = [
  -1,
  AT_FDCWD,
  0o102,
  0o4000,
  0x100,
  0x1000,
  1030,
  1031,
  1033,
  0x541b,
  4096,
  2 ** 31 - 1,
];
const LONGS = [-1, 4095, 70_000, 2 ** 31, 2 ** 40, 2 ** 53 - 1, 2 ** 62];
const PATHS = "a b d d/a d/.. . / /tmp /tmp/a /tmp/d /dev/zero /dev/fd/3 /proc/1/cwd /boot/x".split(
  " ",
);

Deno.test("the file server at its limits", async (t) => {
  await using share = await scratch();
  const file = systemUnderTest.servers.find(({ name }) => name === "file")!;
  await using machine = await startServers({
    servers: [{ ...file, retained: "40M" }, "timer"],
    share: share.path,
  });
  const control = machine.connect(FileControl, "file");
  const linux = machine.connect(FileLinux, "file", { badge: 1 });
  const open = async (path: string, flags: number) =>
    (await linux.openat({ dirfd: AT_FDCWD, path, flags, mode: 0o644 })).result;

  await t.step("full memory fails with ENOSPC, and pipes still work", async () => {
    await control.create({ client: 1, stdio: [] });
    const fd = await open("/tmp/full", Open.writeOnly | Open.create);
    const buffer = new Uint8Array(MEBIBYTE);
    const write = async () => (await linux.write({ fd, buffer, count: MEBIBYTE })).result;
    let whole = 0;
    await assert.rejects(async () => {
      while (await write() === MEBIBYTE) whole++;
      await write();
    }, { name: "ENOSPC" });
    assert(whole > 20 && whole < 40, `${whole} MiB`);
    await linux.pipe2({ fds: new Uint8Array(8), flags: 0 });
    assert.equal((await linux.write({ fd: 2, buffer, count: 65536 })).result, 65536);
    await linux.ftruncate({ fd, length: 0 });
    assert.equal(await write(), MEBIBYTE);
    await linux.unlinkat({ dirfd: AT_FDCWD, path: "/tmp/full", flags: 0 });
    await control.destroy({ client: 1 });
    assert.equal((await control.usage()).pages, 0);
  });

  await t.step("a flood that fills the server's tables is refused, and others go on", async () => {
    await control.create({ client: 1, stdio: ["console"] });
    await Promise.all(Array.from({ length: 1000 }, () => linux.dup({ fd: 0 })));
    let last = 1;
    await assert.rejects(async () => {
      for (; last < 500; last++) await control.fork({ client: last + 1, parent: 1 });
    }, { name: "ENFILE" });
    await control.create({ client: ++last, stdio: [] });
    await machine.connect(FileLinux, "file", { badge: last }).pipe2({ fds: "12345678", flags: 0 });
    for (; last > 0; last--) await control.destroy({ client: last });
  });

  await t.step("random calls get answers or errors, and leave nothing open", async () => {
    let seed = Number(Deno.env.get("SOS_SEED") ?? 1);
    const below = (limit: number) =>
      Math.floor((seed = Math.imul(seed, 1664525) + 1013904223 >>> 0) / 2 ** 32 * limit);
    const pick = <Item>(items: Item[]): Item => items[below(items.length)]!;
    const argument = (name: string, kind: string) => {
      if (kind !== "pointer") {
        if (name.endsWith("dirfd") && below(4) > 0) return AT_FDCWD;
        const odd = kind.startsWith("c") ? INTS : LONGS;
        return below(5) > 0 ? pick(SMALL) : pick(odd);
      }
      if (below(5) === 0) return pick([0, 0, 0, 1, 4096, 2 ** 47, 2 ** 63]);
      if (/path|target/.test(name)) return pick(PATHS);
      // Calls lend from address 4096, so a structure of such words can point into itself.
      const words = Array.from({ length: 32 }, () => pick([...SMALL, 4096, 4112, pick(LONGS)]));
      return new Uint8Array(BigInt64Array.from(words, BigInt).buffer);
    };
    const methods = [FileLinux, FileSos].flatMap((protocol) => {
      const stubs = machine.connect(protocol as typeof FileSos, "file", { badge: 1 });
      return Object.entries(describe(protocol).methods).filter(([name]) => !/xattr|sync/.test(name))
        .map(([name, { request }]) => ({ name, request, stub: stubs[name as "close"] }));
    });
    const succeeded = new Set<string>();
    for (let count = 0; count < CALLS; count++) {
      if (count % 300 === 0) {
        if (count > 0) await control.destroy({ client: 1 });
        await control.create({ client: 1, stdio: [] });
        await linux.socketpair({ family: 1, type: pick([1, 2, 5]), protocol: 0, fds: "12345678" });
        await linux.pipe2({ fds: new Uint8Array(8), flags: 0 });
        await linux.epoll_create1({ flags: 0 });
        await linux.timerfd_create({ clock: 1, flags: 0 });
        await open(pick([`/tmp/${count}`, `${count}`]), Open.readWrite | Open.create);
        await open("/tmp", Open.readOnly);
      }
      const { name, request, stub } = pick(methods);
      const fields = Object.entries(request).map((
        [field, { kind }],
      ) => [field, argument(field, kind)]);
      const call = stub(Object.fromEntries(fields));
      call.cancel();
      await call.then(
        () => succeeded.add(name),
        (error) => assert(error instanceof Failure, error),
      );
      assert.deepEqual(machine.messages, [], `${name} ${Deno.inspect(fields)}`);
    }
    await control.destroy({ client: 1 });
    assert.equal((await control.usage()).openFiles, 0);
    assert(succeeded.size > 45, `only ${succeeded.size} calls ever succeeded`);
  });
});
