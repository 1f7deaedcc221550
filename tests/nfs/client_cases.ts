// @ts-nocheck: the cases damage requests and replies on purpose.
// The NFS client against ganesha, through the socket device, with no machine in between.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { SocketDevice } from "../../host/devices/socket.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { FileType } from "../../libsos/linux/file.ts";
import type { FileSystem, Node } from "../../servers/file/systems/file_system.ts";
import { mountNfs } from "../../servers/file/nfs/mod.ts";
import { type Network, RecordReader } from "../../servers/file/nfs/rpc.ts";
import { NFS, Procedure, TRY_LATER } from "../../servers/file/nfs/wire.ts";
import { XdrReader, XdrWriter } from "../../servers/file/nfs/xdr.ts";
import { Journal } from "../../servers/file/recovery/journal.ts";
import { Ganesha, HOST, NFS_PORT } from "./ganesha.ts";

const ROOT: Node = { key: "", name: "", parent: undefined };
const REGULAR = { mode: FileType.regular | 0o640, uid: 0, gid: 0 };
const DIRECTORY = { ...REGULAR, mode: FileType.directory | 0o755 };
const bytes = (text: string) => new TextEncoder().encode(text);

const newJournal = (memory = new Uint8Array(1 << 20)) => new Journal(memory);
/** Where a reply with no verifier has its status. */
const STATUS_AT = 24;

function random(seed: number) {
  return (below: number) =>
    Math.floor((seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32 * below);
}

function noise(length: number, seed: number): Uint8Array {
  const next = random(seed);
  return new Uint8Array(length).map(() => next(256));
}

/** The socket device, with a view of the whole records that pass, and the means to change them. */
class Tap implements Network, Disposable {
  readonly device = new SocketDevice(HOST);
  readonly procedures: number[] = [];
  inFlight = 0;
  mostInFlight = 0;
  /** Each is given a record without its mark. A reply that is changed to undefined breaks the connection. */
  changeCall = (_procedure: number, call: Uint8Array): Uint8Array => call;
  changeReply = (reply: Uint8Array): Uint8Array | undefined => reply;
  #streams = new Map<number, { records: RecordReader; ready: Uint8Array[] }>();

  async connect(request) {
    const made = await this.device.connect(request);
    this.#streams.set(made.connection, { records: new RecordReader(), ready: [] });
    return made;
  }
  send({ connection, data }) {
    const call = new XdrReader(data.subarray(16));
    const [program, _version, procedure] = [call.word(), call.word(), call.word()];
    if (program === NFS.number) this.procedures.push(procedure);
    this.mostInFlight = Math.max(this.mostInFlight, ++this.inFlight);
    const changed = program === NFS.number
      ? this.changeCall(procedure, data.slice(4))
      : data.slice(4);
    this.device.send({ connection, data: new XdrWriter().word(2 ** 31 + changed.length).finish() });
    this.device.send({ connection, data: changed });
  }
  async wait(request) {
    if (this.#streams.get(request.connection)!.ready.length === 0) await this.device.wait(request);
  }
  receive({ connection, into }) {
    const { records, ready } = this.#streams.get(connection)!;
    if (ready.length === 0) {
      for (
        const record of records.push(
          into.subarray(0, this.device.receive({ connection, into }).count),
        )
      ) {
        this.inFlight--;
        const reply = this.changeReply(record);
        if (!reply) throw new Failure(Errno.ECONNRESET);
        ready.push(new XdrWriter().word(2 ** 31 + reply.length).finish(), reply);
      }
    }
    const next = ready.shift() ?? new Uint8Array();
    into.set(next);
    return { count: next.length };
  }
  close(request) {
    this.device.close(request);
  }
  count(procedure: number): number {
    return this.procedures.filter((sent) => sent === procedure).length;
  }
  [Symbol.dispose]() {
    this.device.closeAll();
  }
}

async function create(fs: FileSystem, name: string, file = REGULAR, parent = ROOT) {
  return { node: { key: (await fs.create(parent, name, file)).key, name, parent } };
}

Deno.test("NFS client", async (t) => {
  await using server = await Ganesha.start();
  const at = (name: string) => `${server.folder}/${name}`;
  let seed = 0;
  const mount = (
    network: Network,
    {
      memory = new Uint8Array(1 << 20),
      journal = newJournal(),
      said = [] as string[],
      pause = sleep,
      ...from
    } = {},
  ) =>
    mountNfs(
      { host: HOST, path: server.folder, ...from },
      {
        network,
        log: (line) => said.push(line),
        sleep: pause,
        seed: seed += 1e6,
      },
      journal,
      memory,
    );

  await t.step("names, links, modes and times are the server's own", async () => {
    using tap = new Tap();
    const fs = mount(tap, { port: NFS_PORT });
    const { node: folder } = await create(fs, "dossier é", DIRECTORY);
    const file = await create(fs, "a", REGULAR, folder);
    await fs.write(file, 3, bytes("text"));
    await fs.change(file, { mode: 0o600, size: 5, modified: { seconds: 86400, nanoseconds: 0 } });
    await fs.link(ROOT, "hard", file.node);
    await fs.rename(file.node, ROOT, "moved");
    const soft = await create(fs, "soft", {
      ...REGULAR,
      mode: FileType.symlink | 0o777,
      target: "moved",
    });
    await create(fs, "pipe", { ...REGULAR, mode: FileType.fifo | 0o600 });

    const host = Deno.statSync(at("soft"));
    const { attributes } = (await fs.lookup(ROOT, "hard"))!;
    assert.deepEqual([host.mode, host.nlink, host.mtime], [
      FileType.regular | 0o600,
      2,
      new Date(86400e3),
    ]);
    assert.deepEqual(
      [
        attributes.mode,
        attributes.links,
        attributes.size,
        attributes.inode,
        attributes.modified.seconds,
      ],
      [host.mode, 2, 5, host.ino, 86400],
    );
    assert.equal(Deno.readTextFileSync(at("hard")), "\0\0\0te");
    assert.equal(await fs.readLink(soft.node), "moved");
    assert(Deno.statSync(at("pipe")).isFifo);
    assert.equal(await fs.lookup(folder, "a"), undefined);
    assert((await fs.space()).totalBytes > 0);
    await assert.rejects(create(fs, "hard"), { code: Errno.EEXIST });
    await assert.rejects(create(fs, "x".repeat(300)), { code: Errno.ENAMETOOLONG });
    await create(fs, "b", REGULAR, folder);
    await assert.rejects(async () => await fs.remove(folder, true), { code: Errno.ENOTEMPTY });
  });

  await t.step("a large file moves with many calls in flight, through a small log", async () => {
    using tap = new Tap();
    const [fs, data] = [mount(tap), noise(3_000_001, 1)];
    const file = await create(fs, "large");
    assert.equal(await fs.write(file, 0, data), data.length);
    await fs.flush(file);
    assert.deepEqual(Deno.readFileSync(at("large")), data);
    const back = new Uint8Array(4 << 20);
    assert.deepEqual(back.subarray(0, await fs.read(file, 0, back)), data);
    assert(tap.mostInFlight >= 16 && tap.count(Procedure.commit) >= 3);
    await fs.write(file, 2 ** 33, bytes("far"));
    assert.equal(await fs.read(file, 2 ** 33 + 1, back), 2);
    await fs.remove(file.node, false);
  });

  await t.step("a directory is listed in pages", async () => {
    using tap = new Tap();
    const names = Array.from({ length: 1000 }, (_, index) => `${index}-${"n".repeat(100)}`).sort();
    const fs = mount(tap);
    const { node } = await create(fs, "many", DIRECTORY);
    for (const name of names) Deno.writeTextFileSync(at(`many/${name}`), "");
    assert.deepEqual((await fs.list(node)).map(({ name }) => name).sort(), names);
    assert(tap.count(Procedure.readDirectory) >= 4);
  });

  await t.step("short reads and writes are finished", async () => {
    using tap = new Tap();
    tap.changeCall = (procedure, call) => {
      if (procedure !== Procedure.read && procedure !== Procedure.write) return call;
      const reader = new XdrReader(call);
      reader.skip(28), reader.opaque(400), reader.skip(8), reader.opaque(64), reader.hyper();
      const [countAt, view] = [reader.skip(4), new DataView(call.buffer)];
      const count = Math.min(view.getUint32(countAt), 4000);
      view.setUint32(countAt, count);
      if (procedure === Procedure.read) return call;
      view.setUint32(countAt + 8, count);
      return call.subarray(0, countAt + 12 + Math.ceil(count / 4) * 4);
    };
    const [fs, data, back] = [mount(tap), noise(150_001, 2), new Uint8Array(200_000)];
    const file = await create(fs, "short");
    assert.equal(await fs.write(file, 0, data), data.length);
    assert.deepEqual(Deno.readFileSync(at("short")), data);
    assert.deepEqual(back.subarray(0, await fs.read(file, 0, back)), data);
    assert(tap.count(Procedure.read) > 37 && tap.count(Procedure.write) > 37);
  });

  await t.step(
    "an open file outlives its name, its directory and a restart of the client",
    async () => {
      using tap = new Tap();
      const fs = mount(tap);
      const { node: folder } = await create(fs, "brief", DIRECTORY);
      const file = await create(fs, "open", REGULAR, folder);
      await fs.open(file.node, 0);
      await fs.remove(file.node, false);
      await fs.remove(folder, true);
      assert.equal(await fs.write(file, 0, bytes("still")), 5);
      const { size, links } = await fs.attributes(file);
      assert.deepEqual({ size, links }, { size: 5, links: 0 });
      const hidden = (entries) => [...entries].filter(({ name }) => name.startsWith(".nfs")).length;
      assert.deepEqual([hidden(await fs.list(ROOT)), hidden(Deno.readDirSync(server.folder))], [
        0,
        1,
      ]);
      const restarted = mount(tap);
      restarted.recover!([file]);
      restarted.close(file);
      await restarted.flush();
      assert.equal(hidden(Deno.readDirSync(server.folder)), 0);
    },
  );

  await t.step("a call whose reply is lost takes effect once, and succeeds", async () => {
    using tap = new Tap();
    const fs = mount(tap);
    await fs.space();
    const seen = new Set<number>();
    const changing = [
      Procedure.create,
      Procedure.makeDirectory,
      Procedure.rename,
      Procedure.remove,
    ];
    tap.changeReply = (reply) => {
      const procedure = tap.procedures.at(-1)!;
      if (seen.has(procedure) || !changing.includes(procedure)) return reply;
      seen.add(procedure);
    };
    const { node: folder } = await create(fs, "once", DIRECTORY);
    const { node } = await create(fs, "a", REGULAR, folder);
    await fs.rename(node, folder, "b");
    assert.deepEqual([...Deno.readDirSync(at("once"))].map(({ name }) => name), ["b"]);
    await fs.remove({ ...node, name: "b" }, false);
    assert.deepEqual([[...Deno.readDirSync(at("once"))], seen.size], [[], 4]);
  });

  await t.step("no write is lost when the server restarts and forgets them", async () => {
    using tap = new Tap();
    const memory = new Uint8Array(1 << 20);
    const [reading, writing, crashing] = [mount(tap), mount(tap), mount(tap, { memory })];
    const data = noise(200_000, 3);
    const written = async (fs: FileSystem, name: string) => {
      const file = await create(fs, name);
      await fs.write(file, 0, noise(100_000, 4));
      await fs.write(file, 0, data);
      return file;
    };
    const files = [
      await written(reading, "r"),
      await written(writing, "w"),
      await written(crashing, "c"),
    ];
    assert.equal(tap.count(Procedure.commit), 0);
    await server.kill();
    // The host's page cache outlives ganesha, so lose the data as a power cut would.
    for (const name of ["r", "w", "c"]) Deno.truncateSync(at(name));

    const back = new Uint8Array(data.length);
    const meanwhile = [
      reading.read(files[0], 0, back),
      writing.write(files[1], 10, bytes("newer")),
    ];
    await server.resume();
    assert.deepEqual(await Promise.all(meanwhile), [data.length, 5]);
    assert.deepEqual(back, data);
    await writing.flush(files[1]);
    assert.deepEqual(
      Deno.readFileSync(at("w")),
      Uint8Array.from([...data.subarray(0, 10), ...bytes("newer"), ...data.subarray(15)]),
    );
    await mount(tap, { memory }).flush();
    assert.deepEqual(Deno.readFileSync(at("c")), data);
  });

  await t.step("a call that is told to try later delays no other file", async () => {
    for (const refused of [Procedure.write, Procedure.commit]) {
      using tap = new Tap();
      const [paused, resumed] = [Promise.withResolvers(), Promise.withResolvers()];
      const fs = mount(tap, { pause: () => (paused.resolve(), resumed.promise) });
      const slow = await create(fs, `slow-${refused}`);
      const ids: string[] = [];
      tap.changeCall = (procedure, call) => {
        if (procedure === refused) ids.push(call.subarray(0, 4).toHex());
        return call;
      };
      tap.changeReply = (reply) => {
        const isFirst = reply.subarray(0, 4).toHex() === ids[0];
        if (isFirst) new DataView(reply.buffer).setUint32(STATUS_AT, TRY_LATER);
        return reply;
      };
      const writing = fs.write(slow, 0, bytes("slow")).then(() => fs.flush(slow));
      await paused.promise;
      const quick = await create(fs, `quick-${refused}`);
      await fs.write(quick, 0, bytes("quick"));
      await fs.change(quick, { mode: 0o600 });
      await fs.flush(quick);
      await fs.remove(quick.node, false);
      resumed.resolve();
      await writing;
      assert.deepEqual([ids.length, new Set(ids).size], [3, 3]);
      assert.equal(Deno.readTextFileSync(at(`slow-${refused}`)), "slow");
    }
  });

  await t.step("a committed write is not sent again by a restarted client", async () => {
    using tap = new Tap();
    const memory = new Uint8Array(1 << 20);
    const fs = mount(tap, { memory });
    const [kept, cut] = [await create(fs, "kept"), await create(fs, "cut")];
    await fs.write(kept, 0, bytes("kept"));
    await fs.write(cut, 0, bytes("cut"));
    await fs.change(cut, { size: 1 });
    await server.kill();
    Deno.truncateSync(at("kept"));
    await server.resume();
    await mount(tap, { memory }).flush();
    assert.deepEqual(["kept", "cut"].map((name) => Deno.readTextFileSync(at(name))), ["kept", "c"]);
  });

  await t.step(
    "file ids that differ only in their top bits stay apart, after a restart too",
    async () => {
      using tap = new Tap();
      const memory = new Uint8Array(1 << 20);
      const journal = newJournal(memory);
      const fs = mount(tap, { journal });
      const file = await create(fs, "ids");
      const FILE_ID_AT = STATUS_AT + 56;
      const inodeWith = async (fs: FileSystem, id: bigint) => {
        await fs.space();
        tap.changeReply = (
          reply,
        ) => (new DataView(reply.buffer).setBigUint64(FILE_ID_AT, id), reply);
        return (await fs.attributes(file).finally(() => tap.changeReply = (reply) => reply)).inode;
      };
      const ids = [
        5n,
        2n ** 32n + 5n,
        2n ** 47n + 5n,
        2n ** 53n + 5n,
        2n ** 63n + 5n,
        2n ** 63n + 6n,
      ];
      const inodes = [];
      for (const id of ids) inodes.push(await inodeWith(fs, id));
      assert.deepEqual([inodes[0], new Set(inodes).size], [5, ids.length]);
      journal.commit();
      assert.equal(await inodeWith(mount(tap, { journal: newJournal(memory) }), ids[4]), inodes[4]);
    },
  );

  await t.step("a directory that was moved is not taken for one that was removed", async () => {
    using tap = new Tap();
    const fs = mount(tap);
    const [{ node: outer }, { node }] = [
      await create(fs, "outer", DIRECTORY),
      await create(fs, "moving", DIRECTORY),
    ];
    Deno.renameSync(at("moving"), at("renamed"));
    assert.deepEqual(await fs.locate(node, true), ["renamed"]);
    Deno.renameSync(at("renamed"), at("outer/inner"));
    assert.match(String(await fs.locate(node, true)), /^(outer,inner|somewhere)$/);
    await fs.remove({ ...node, parent: outer, name: "inner" }, true);
    assert.equal(await fs.locate(node, true), "nowhere");
  });

  await t.step("a wrong export or port is refused at once, with the cause", async () => {
    using tap = new Tap();
    for (
      const [from, cause] of [[{ path: "/none" }, /is it exported/], [
        { port: 2050 },
        /port 2050: .*refused/,
      ]]
    ) {
      const said: string[] = [];
      await assert.rejects(async () => await mount(tap, { ...from, said }).list(ROOT), {
        code: Errno.EIO,
      });
      assert.match(said.join(), /^nfs:\/\/127\.0\.0\.1.*: cannot mount: /);
      assert.match(said.join(), cause);
    }
  });

  await t.step("damaged replies give values or failures", async () => {
    const next = random(7);
    const outcomes = { values: 0, failures: 0 };
    const attempt = async (operation: () => unknown) => {
      try {
        const result = await operation();
        outcomes.values++;
        return result;
      } catch (error) {
        assert(error instanceof Failure, error as Error);
        outcomes.failures++;
      }
    };
    using plain = new Tap();
    const { node: folder } = await create(mount(plain), "fuzz", DIRECTORY);
    const file = await create(mount(plain), "file", REGULAR, folder);
    const link = await create(mount(plain), "link", {
      ...REGULAR,
      mode: FileType.symlink,
      target: "t",
    }, folder);
    for (let round = 0; round < 100; round++) {
      using tap = new Tap();
      tap.changeReply = (reply) => {
        if (next(3) > 0) return reply;
        if (next(4) === 0) return reply.subarray(0, next(reply.length));
        const value = [0, 1, 2, 65, 2 ** 31, 2 ** 32 - 1, next(2 ** 32)][next(7)];
        new DataView(reply.buffer).setUint32(4 * next(Math.min(reply.length / 4, 48)), value);
        return reply;
      };
      const fs = mount(tap);
      await attempt(() => fs.lookup(folder, "file"));
      await attempt(() => fs.list(folder));
      await attempt(() => fs.readLink(link.node));
      await attempt(() => fs.attributes(file));
      await attempt(() => fs.space());
      await attempt(() => fs.create(folder, `new${round % 3}`, REGULAR));
      assert((await attempt(() => fs.write(file, 0, bytes("0123456789"))) ?? 0) <= 10);
      assert((await attempt(() => fs.read(file, 2, new Uint8Array(6))) ?? 0) <= 6);
      await attempt(() => fs.flush());
    }
    assert(outcomes.values > 300 && outcomes.failures > 50, JSON.stringify(outcomes));
  });
});
