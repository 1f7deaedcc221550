// The file server in a real worker under the real kernel, through its protocols alone.

import assert from "node:assert/strict";
import {
  AT_FDCWD,
  decodeDirents,
  decodeStat,
  Open,
  Seek,
  STAT_BYTES,
  viewOf,
} from "../../libsos/linux/file.ts";
import {
  DEFAULT_DESCRIPTOR_LIMIT,
  FileControl,
  FileLinux,
  FileSos,
} from "../../libsos/protocol/file.ts";
import { SosFileType, SosStat } from "../../libsos/protocol/file_sos.ts";
import { type Machine, Root } from "../../mod.ts";
import { scratch } from "../../tests/c/support.ts";
import { startServers } from "../../tests/support/machine.ts";

const bytes = (text: string) => new TextEncoder().encode(text);
const text = (data: Uint8Array) => new TextDecoder().decode(data);
const fails = (call: Promise<unknown>, name: string) => assert.rejects(call, { name });
const CREATE = Open.readWrite | Open.create;

let lastClient = 0;

/** A new client, with the calls that the tests make most. */
async function join(machine: Machine, stdio: ("console" | "stream")[] = []) {
  const id = ++lastClient;
  const control = machine.connect(FileControl, "file");
  await control.create({ client: id, stdio });
  const linux = machine.connect(FileLinux, "file", { badge: id });
  return {
    id,
    linux,
    sos: machine.connect(FileSos, "file", { badge: id }),
    open: async (path: string, flags: number = Open.readOnly) =>
      (await linux.openat({ dirfd: AT_FDCWD, path, flags, mode: 0o644 })).result,
    write: async (fd: number, data: string) =>
      (await linux.write({ fd, buffer: bytes(data), count: bytes(data).length })).result,
    async read(fd: number, count: number = 100) {
      const buffer = new Uint8Array(count);
      return text(buffer.subarray(0, (await linux.read({ fd, buffer, count })).result));
    },
    async pipe() {
      const fds = new Int32Array(2);
      await linux.pipe2({ fds: new Uint8Array(fds.buffer), flags: 0 });
      return [fds[0]!, fds[1]!] as const;
    },
    [Symbol.asyncDispose]: async () => void await control.destroy({ client: id }),
  };
}

Deno.test("the file server", async (t) => {
  await using host = await scratch();
  const [share, root] = [`${host.path}/share`, `${host.path}/root`];
  for (const folder of [share, `${root}/etc`]) Deno.mkdirSync(folder, { recursive: true });
  Deno.writeTextFileSync(`${host.path}/secret`, "the host's");
  Deno.writeTextFileSync(`${root}/etc/motd`, "the root's");
  Deno.symlinkSync("/etc/motd", `${root}/etc/absolute`);
  const input = Promise.withResolvers<Uint8Array>();
  const output: Uint8Array[] = [];
  const sink = { writeSync: (data: Uint8Array) => (output.push(data), data.length) };
  let inputs = 0;
  await using machine = await startServers({
    servers: ["file", "timer", "console"],
    share,
    root,
    bootFiles: { note: bytes("from the archive") },
    streams: {
      stdin: {
        async read(buffer) {
          buffer.set(await input.promise);
          return inputs++ === 0 ? (await input.promise).length : null;
        },
      },
      stdout: sink,
      stderr: sink,
    },
  });
  const control = machine.connect(FileControl, "file");
  const idle = await control.usage();
  const crash = () => machine.connect(Root, "root").crash({ name: "file" });

  await t.step("one tree holds the archive, the share, the root folder and memory", async () => {
    await using client = await join(machine);
    const { open, read, write, linux } = client;
    assert.equal(await read(await open("/boot/note")), "from the archive");
    assert.equal(await read(await open("/etc/absolute")), "the root's");
    await write(await open("note", CREATE), "shared");
    assert.equal(Deno.readTextFileSync(`${share}/note`), "shared");
    Deno.writeTextFileSync(`${share}/note`, "changed by the host");
    assert.equal(await read(await open("/tmp/../home/note")), "changed by the host");
    const buffer = new Uint8Array(4096);
    const { result } = await linux.getdents64({ fd: await open("/"), buffer, count: 4096 });
    const names = decodeDirents(buffer.subarray(0, result)).map(({ name }) => name);
    assert.deepEqual(names.sort(), [".", "..", "boot", "dev", "etc", "home", "proc", "tmp"]);
  });

  await t.step("nothing outside the share and the root folder can be reached", async () => {
    await using client = await join(machine);
    const { open, linux } = client;
    Deno.symlinkSync("..", `${share}/up`);
    Deno.symlinkSync(`${host.path}/secret`, `${share}/absolute`);
    Deno.symlinkSync("../../secret", `${root}/etc/relative`);
    for (const path of ["../secret", "/../secret", "up/secret", "absolute", "/etc/relative"]) {
      await fails(open(path), "ENOENT");
    }
    // A directory that is held open, and then swapped for a link by the host.
    Deno.mkdirSync(`${share}/held`);
    const dirfd = await open("held");
    Deno.removeSync(`${share}/held`);
    Deno.symlinkSync(host.path, `${share}/held`);
    await assert.rejects(linux.openat({ dirfd, path: "secret", flags: 0, mode: 0 }));
    await assert.rejects(linux.mkdirat({ dirfd, path: "made", mode: 0o777 }));

    const move = { olddirfd: AT_FDCWD, newdirfd: AT_FDCWD, oldpath: "/etc/motd", newpath: "motd" };
    await fails(linux.linkat({ ...move, flags: 0 }), "EXDEV");
    await fails(linux.renameat(move), "EXDEV");
    await fails(linux.renameat({ ...move, newpath: "/etc/other" }), "EROFS");
    await fails(linux.renameat({ ...move, oldpath: "note", newpath: "up/note" }), "EXDEV");
    await fails(open("/etc/motd", Open.writeOnly), "EROFS");
    await fails(open("/etc/motd", Open.truncate), "EROFS");
    await fails(open("/etc/new", CREATE), "EROFS");
    await fails(open("/boot/note", Open.readWrite), "EROFS");
    await fails(linux.fchmod({ fd: await open("/etc/motd"), mode: 0o777 }), "EROFS");
    await fails(linux.unlinkat({ dirfd: AT_FDCWD, path: "/etc/motd", flags: 0 }), "EROFS");
    const beside = [...Deno.readDirSync(host.path)].map(({ name }) => name);
    assert.deepEqual(beside.sort(), ["root", "secret", "share"]);
  });

  await t.step("the SOS calls", async () => {
    await using client = await join(machine);
    const { sos, linux } = client;
    const named = (path: string) => ({ path, length: path.length });
    await linux.chdir({ path: "/tmp" });
    const { result: fd } = await sos.open({ ...named("made"), flags: Open.writeOnly });
    assert.equal(fd, 0);
    assert.equal((await sos.write({ fd, buffer: "12345", count: 5 })).result, 5);
    await fails(sos.read({ fd, buffer: new Uint8Array(1), count: 1 }), "EBADF");
    await fails(sos.write({ fd, buffer: 0, count: 5 }), "EFAULT");
    await fails(sos.write({ fd, buffer: "x", count: 2 ** 62 }), "EFAULT");
    await sos.close({ fd });
    await fails(sos.close({ fd }), "EBADF");
    for (const length of [4, 2 ** 40]) {
      const stat = viewOf((await sos.stat({ path: length > 4 ? "made" : "made up", length })).stat);
      assert.equal(stat.getInt32(SosStat.type, true), SosFileType.file);
      assert.equal(stat.getInt32(SosStat.mode, true), 6);
      assert.equal(stat.getInt32(SosStat.size, true), 5);
    }
    for (const length of [0, 1, 100]) {
      await fails(sos.open({ path: "", length, flags: 0 }), "ENOENT");
    }
    await fails(sos.stat(named("missing")), "ENOENT");
    await fails(sos.stat({ path: 0, length: 4 }), "EFAULT");
    await fails(sos.opendir(named("made")), "ENOTDIR");
    const entry = {
      fd: (await sos.opendir(named("."))).result,
      buffer: new Uint8Array(3),
      size: 3,
    };
    assert.equal((await sos.dirread({ ...entry, index: 0 })).result, 4);
    assert.equal(text(entry.buffer), "ma\0");
    assert.equal((await sos.dirread({ ...entry, index: 1 })).result, 0);
    await fails(sos.dirread({ ...entry, index: 2 }), "ENOENT");
    await linux.unlinkat({ dirfd: AT_FDCWD, path: "made", flags: 0 });
  });

  await t.step("the console has one explicit reader at a time", async () => {
    await using first = await join(machine, ["console", "console"]);
    await using second = await join(machine);
    const console = { path: "console", length: 7, flags: Open.readOnly };
    const { result: fd } = await first.sos.open(console);
    await crash();
    await fails(second.sos.open(console), "EBUSY");
    await fails(second.open("/dev/console"), "EBUSY");
    const writer = await second.sos.open({ ...console, flags: Open.writeOnly });
    await second.write(writer.result, "on the console");
    await machine.expect("on the console");
    machine.type("typed\n");
    let typed = "";
    while (typed.length < 6) typed += await first.read(fd);
    assert.equal(typed, "typed\n");
    await first.sos.close({ fd });
    await second.sos.open(console);
  });

  await t.step("a child shares offsets, and exec closes what is marked", async () => {
    await using parent = await join(machine);
    const [kept, marked] = [await parent.open("note"), await parent.open("note", Open.closeOnExec)];
    const id = ++lastClient;
    await control.fork({ client: id, parent: parent.id });
    const child = machine.connect(FileLinux, "file", { badge: id });
    await child.lseek({ fd: kept, offset: 15, whence: Seek.set });
    assert.equal(await parent.read(kept), "host");
    await control.exec({ client: id });
    await fails(child.close({ fd: marked }), "EBADF");
    await control.destroy({ client: id });
    await fails(child.close({ fd: kept }), "ESRCH");
  });

  await t.step("a handle outlives its descriptor and the file's name", async () => {
    await using client = await join(machine);
    const descriptor = await client.open("mapped", CREATE);
    await client.write(descriptor, "0123456789");
    const { handle, size, kind, version } = await control.hold({ client: client.id, descriptor });
    assert.deepEqual([size, kind], [10, "regular"]);
    await client.write(descriptor, "!");
    assert.notEqual((await control.status({ handle })).version, version);
    await client.linux.close({ fd: descriptor });
    await client.linux.unlinkat({ dirfd: AT_FDCWD, path: "mapped", flags: 0 });
    await control.write({ handle, position: 9, from: bytes("abcdef") });
    const into = new Uint8Array(20);
    const { count } = await control.read({ handle, position: 7, into });
    assert.equal(text(into.subarray(0, count)), "78ab");
    assert.deepEqual(await control.mapped({ after: 0 }), { handles: [handle] });
    const opened = await control.open({ client: client.id, path: bytes("note") });
    await control.releaseOpened();
    await fails(control.status({ handle: opened.handle }), "EBADF");
    await control.release({ handle });
    await fails(control.open({ client: client.id, path: bytes("note"), execute: true }), "EACCES");
  });

  await t.step("calls that wait hold up no others, and can be interrupted", async () => {
    await using client = await join(machine);
    const pipes = [];
    for (let index = 0; index < 200; index++) pipes.push(await client.pipe());
    const reads = pipes.map(([reading]) => client.read(reading));
    const stopped = client.linux.read({ fd: pipes[0]![0], buffer: new Uint8Array(1), count: 1 });
    await client.open("note");
    stopped.cancel();
    await assert.rejects(stopped, { code: 512 });
    for (const [, writing] of pipes.toReversed()) await client.write(writing, `to ${writing}`);
    assert.deepEqual(await Promise.all(reads), pipes.map(([, writing]) => `to ${writing}`));
  });

  await t.step("a flood of descriptors meets a limit, which stops nobody else", async () => {
    await using flooder = await join(machine);
    await using other = await join(machine);
    const opens = Array.from(
      { length: 1100 },
      () => flooder.open("/dev/null").catch(({ name }) => name),
    );
    const refused = (await Promise.all(opens)).filter((result) => result === "EMFILE");
    assert.equal(refused.length, 1100 - DEFAULT_DESCRIPTOR_LIMIT);
    await fails(flooder.pipe(), "EMFILE");
    assert.equal(await other.open("note"), 0);
  });

  await t.step("permissions bind a client that is not user 0", async () => {
    await using owner = await join(machine);
    await using guest = await join(machine);
    await control.configure({ client: guest.id, uid: 1000, gid: 1000 });
    const fd = await owner.open("/tmp/private", CREATE);
    await fails(guest.open("/tmp/private", Open.writeOnly), "EACCES");
    await fails(guest.linux.unlinkat({ dirfd: AT_FDCWD, path: "/tmp/private", flags: 0 }), "EPERM");
    await fails(guest.linux.fchmod({ fd: await guest.open("/tmp/private"), mode: 0 }), "EPERM");
    await owner.linux.fchown({ fd, uid: 1000, gid: -1 });
    await guest.open("/tmp/private", Open.writeOnly);
    await guest.linux.unlinkat({ dirfd: AT_FDCWD, path: "/tmp/private", flags: 0 });
  });

  await t.step("descriptors, offsets, pipes and waiting calls outlive a crash", async () => {
    await using client = await join(machine, ["stream", "stream"]);
    const { open, read, write, linux } = client;
    const files = [await open("kept", CREATE), await open("/tmp/kept", CREATE)];
    for (const fd of files) await write(fd, "before ");
    await linux.unlinkat({ dirfd: AT_FDCWD, path: "/tmp/kept", flags: 0 });
    const [[full, filling], [empty, later]] = [await client.pipe(), await client.pipe()];
    await write(filling, "queued");
    const waiting = [read(empty), read(0, 3)];
    const log = await open("log", CREATE | Open.append);
    const lines = Array.from({ length: 60 }, (_, index) => `line ${index}\n`);
    const writes = lines.flatMap((line, index) => [
      write(log, line),
      write(1, line),
      index % 25 === 10 && crash(),
    ]);
    await Promise.all(writes);

    await write(later, "late");
    input.resolve(bytes("input"));
    assert.deepEqual(await Promise.all(waiting), ["late", "inp"]);
    await crash();
    assert.deepEqual([await read(0), await read(0), await read(full)], ["ut", "", "queued"]);
    for (const fd of files) {
      await write(fd, "after");
      await linux.lseek({ fd, offset: 0, whence: Seek.set });
      assert.equal(await read(fd), "before after");
    }
    const stat = new Uint8Array(STAT_BYTES);
    await linux.fstat({ fd: files[1]!, stat });
    assert.equal(decodeStat(stat).links, 0);
    const sorted = (all: string) => all.split(/(?<=\n)/).sort();
    assert.deepEqual(sorted(Deno.readTextFileSync(`${share}/log`)), lines.toSorted());
    assert.deepEqual(sorted(output.map(text).join("")), lines.toSorted());
    assert(machine.stats().restarts! >= 3);
  });

  await t.step("a share that vanishes is reported, and serves again once it is back", async () => {
    await using client = await join(machine);
    Deno.renameSync(share, `${share}-away`);
    await fails(client.open("new", CREATE), "ENOENT");
    assert.match(machine.messages.at(-1)!, /--share is gone/);
    Deno.renameSync(`${share}-away`, share);
    await client.open("new", CREATE);
  });

  await t.step("nothing is left once the clients are gone", async () => {
    assert.deepEqual(await control.usage(), idle);
  });
});
