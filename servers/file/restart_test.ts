// @ts-nocheck: the calls are picked from a table at random.
// A crash at any moment changes nothing that a program can see: the same calls give the same answers
// and leave the same files as without crashes. A crash here is a copy of retained memory, taken at a
// copy to or from the caller, at a device call, or on either side of a commit.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import * as fc from "fast-check";
import { folderDevice } from "../../host/devices/folder.ts";
import { StreamsDevice } from "../../host/devices/streams.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { AT_FDCWD, Notify, Open } from "../../libsos/linux/file.ts";
import { Ioctl } from "../../libsos/linux/termios.ts";
import { services } from "./calls/mod.ts";
import { State } from "./state.ts";

const RETAINED_BYTES = 6 << 20;
const MEMORY_BYTES = 600_000;
const CLIENT = 5;
const [FIRST, SECOND, DATA] = [8, 256, 512];
/** A long call, such as one through a loop of links, would hardly ever get through unharmed. */
const MAX_CRASHES_A_CALL = 30;
const RUNS = Number(Deno.env.get("SOS_FILE_RUNS") ?? 25);

class Rig {
  folder = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "sos-restart-" }));
  share = folderDevice(this.folder, true);
  output = [];
  streams = new StreamsDevice({
    stdout: { writeSync: (bytes) => (this.output.push(bytes), bytes.length) },
  });
  memory = new Uint8Array(MEMORY_BYTES);
  serial = 0;
  crashes = 0;
  crashesAllowed = 0;

  /** `dice` gives numbers below 1. `risk` is the chance of a crash at each moment. */
  constructor(private dice, private risk) {
    this.start(new Uint8Array(RETAINED_BYTES), false);
  }

  start(retained, restarted) {
    const life = this.life = { retained, ready: false };
    const device = (host) => {
      const now = new Proxy({}, {
        get: (_, name) => (request) => {
          this.moment(life);
          try {
            return host[name](request);
          } catch (error) {
            throw new Failure(Errno[error.code]);
          } finally {
            this.moment(life);
          }
        },
      });
      return { capability: 1, now, later: now, posted: now };
    };
    life.state = new State({
      retained,
      restarted,
      epochMillis: 0,
      now: () => this.serial,
      borrow: (size) => new Uint8Array(size).fill(0xaa),
      console: { setExplicitReader: () => Promise.resolve() },
      process: new Proxy({}, { get: () => () => Promise.resolve() }),
      timer: { sleepUntil: () => Object.assign(Promise.resolve(), { cancel() {} }) },
      share: device(this.share),
      streams: device(this.streams),
    });
    life.handlers = Object.assign(
      {},
      ...services(life.state).reverse().map(({ protocol, handlers }) =>
        protocol.name === "file.control"
          ? { control: handlers }
          : protocol.name === "file.linux"
          ? handlers
          : {}
      ),
    );
    life.ready = true;
  }

  /** The life may end here. After that, nothing it does reaches the outside. */
  moment(life) {
    if (
      life.ready && !life.remains && this.crashes < this.crashesAllowed && this.dice() < this.risk
    ) {
      life.remains = life.retained.slice();
    }
    if (life.remains) throw new Failure(Errno.EIO);
  }

  commit(life) {
    this.moment(life);
    life.state.commit();
    this.moment(life);
  }

  callerOf(life) {
    const range = async (address, length, use) => {
      // Sometimes the page is not resident, and the server commits while it waits.
      if (this.dice() < 0.3) {
        await new Promise((resolve) => setImmediate(resolve));
        this.commit(life);
      }
      this.moment(life);
      const result = use(this.memory.subarray(address, address + length));
      this.moment(life);
      return result;
    };
    return {
      badge: CLIENT,
      serial: this.serial,
      onCancel() {},
      // Only a part of the pages may be fit for a direct transfer.
      transfer: ({ method, token, position, address, length }) => {
        const bytes = this.memory.subarray(
          address,
          address + Math.min(length, 2 ** (this.dice() * 30) | 0),
        );
        const { count } = life.state.outside.share.now[method]({ token, position, bytes });
        return { count, ended: count < bytes.length };
      },
      read: (address, length) => range(address, length, (bytes) => bytes.slice()),
      readInto: (address, into) => range(address, into.length, (bytes) => into.set(bytes)),
      readUntilZero: (address) => range(address, 99, (bytes) => bytes.slice(0, bytes.indexOf(0))),
      write: (address, data) => range(address, data.length, (bytes) => bytes.set(data)),
    };
  }

  /** Delivers a call until it is answered, as the kernel does. */
  async call(name, request) {
    this.crashesAllowed = this.crashes + MAX_CRASHES_A_CALL;
    for (this.serial++;; this.crashes++) {
      const { life } = this;
      const handler = life.handlers[name] ?? life.handlers.control[name];
      const answer = await Promise.try(handler, request, this.callerOf(life)).catch((error) => {
        assert(error instanceof Failure, error);
        return { error: error.name };
      });
      try {
        this.commit(life);
        return answer;
      } catch (error) {
        if (!life.remains) throw error;
        this.start(life.remains, true);
      }
    }
  }

  [Symbol.dispose]() {
    this.share[Symbol.dispose]();
    Deno.removeSync(this.folder, { recursive: true });
  }
}

const NAMES = [
  "/home/a",
  "/home/b",
  "/home/d",
  "/home/d/a",
  "/tmp/a",
  "/tmp/b",
  "/tmp/d",
  "/tmp/d/a",
];
const path = fc.constantFrom(...NAMES, "a");
const fd = fc.constantFrom(1, 2, 2, 3, 3, 4, 5, 6);
const count = fc.constantFrom(1, 16, 700, 5000, 300_000, 550_000);
const offset = fc.constantFrom(0, 3, 4000, 280_000);
const flags = fc.subarray([Open.append, Open.truncate, Open.exclusive])
  .map((chosen) => chosen.reduce((all, flag) => all | flag, Open.readWrite | Open.create));
const at = { dirfd: AT_FDCWD, path: FIRST };
const both = { olddirfd: AT_FDCWD, oldpath: FIRST, newdirfd: AT_FDCWD, newpath: SECOND, flags: 0 };
const LOCAL_STREAM = { family: 1, type: 1 | Open.nonBlocking, protocol: 0 };

function calls(name, fixed, varied = {}, weight = 1) {
  const arbitrary = fc.record({ paths: fc.tuple(path, path), varied: fc.record(varied) })
    .map(({ paths, varied }) => ({ name, paths, request: { ...fixed, ...varied } }));
  return { weight, arbitrary };
}

/** The two ends of a pseudo-terminal, and an inotify instance that watches /tmp. */
const [MASTER, SLAVE, EVENTS] = [8, 9, 10];
const atTerminal = { fd: fc.constantFrom(MASTER, SLAVE), count: fc.constantFrom(1, 16, 700, 5000) };
const PRELUDE = [
  ["openat", { ...at, flags: Open.readWrite | Open.nonBlocking }, "/dev/ptmx"],
  ["ioctl", { fd: 2, request: Ioctl.TIOCSPTLCK, argument: SECOND }],
  ["openat", { ...at, flags: Open.readWrite | Open.nonBlocking }, "/dev/pts/0"],
  ["inotify_init1", { flags: Open.nonBlocking }],
  ["inotify_add_watch", { fd: 4, path: FIRST, mask: Notify.create | Notify.delete }, "/tmp"],
  ...[MASTER, SLAVE, EVENTS].map((newfd, index) => ["dup3", { oldfd: 2 + index, newfd, flags: 0 }]),
  ["close_range", { first: 2, last: 4, flags: 0 }],
].map(([name, request, ...paths]) => ({ name, request, paths }));

const anyCall = fc.oneof(
  calls("openat", { ...at, mode: 0o644 }, { flags }, 5),
  calls("openat", { ...at, flags: Open.directory }),
  calls("write", { buffer: DATA }, { fd, count }, 7),
  calls("read", { buffer: DATA }, { fd, count }, 4),
  calls("write", { buffer: DATA }, atTerminal, 2),
  calls("read", { buffer: DATA }, atTerminal, 2),
  calls("pwrite64", { buffer: DATA }, { fd, count, offset }),
  calls("sendfile", { offset: 0 }, { fdIn: fd, fdOut: fd, count }, 2),
  calls("splice", { offsetIn: 0, offsetOut: 0, flags: 0 }, { fdIn: fd, fdOut: fd, count }),
  calls("lseek", { whence: 0 }, { fd, offset }, 3),
  calls("lseek", { whence: 1 }, { fd, offset }),
  calls("ftruncate", {}, { fd, length: offset }),
  calls("close", {}, { fd }),
  calls("dup", {}, { fd }),
  calls("flock", { operation: 6 }, { fd }),
  calls("pipe2", { fds: DATA, flags: Open.nonBlocking }),
  calls("socketpair", { ...LOCAL_STREAM, fds: DATA }),
  calls("eventfd2", { initial: 3, flags: Open.nonBlocking }),
  calls("mkdirat", { ...at, mode: 0o755 }, {}, 2),
  calls("unlinkat", at, { flags: fc.constantFrom(0, 0x200) }, 2),
  calls("renameat", both, {}, 3),
  calls("linkat", both),
  calls("symlinkat", { ...at, target: SECOND }),
  calls("chdir", at),
  calls("getcwd", { buffer: DATA, size: 99 }),
);

/** Makes the calls, then reads everything that is left. Returns all that a program would see. */
async function observe(rig, script) {
  const seen = [];
  const make = async ({ name, paths = [], request }) => {
    paths.forEach((text, index) =>
      rig.memory.set(new TextEncoder().encode(`${text}\0`), [FIRST, SECOND][index])
    );
    const data = rig.memory.subarray(DATA, DATA + (request.count ?? 99));
    for (let at = 0; at < data.length; at += 61) data[at] = rig.serial + at % 251;
    const answer = await rig.call(name, request);
    seen.push({ name, answer, data: crc32(data) });
    return answer.result;
  };
  const readAll = (fd) =>
    make({ name: "pread64", request: { fd, buffer: DATA, count: 590_000, offset: 0 } });
  await rig.call("create", { client: CLIENT, stdio: ["stream", "stream"] });
  for (const step of PRELUDE) assert(await make(step) >= 0, step.name);
  for (const step of script) await make(step);
  for (let fd = 2; fd <= EVENTS; fd++) {
    await make({ name: "read", request: { fd, buffer: DATA, count: 70_000 } });
    await make({ name: "lseek", request: { fd, offset: 0, whence: 2 } });
    await readAll(fd);
  }
  for (const name of NAMES) {
    await readAll(
      await make({ name: "openat", paths: [name], request: { ...at, flags: 0 } }) ?? -1,
    );
  }
  await rig.call("destroy", { client: CLIENT });
  return [...seen, await rig.call("usage", {}), crc32(Buffer.concat(rig.output))];
}

function diceOf(seed) {
  return () => (seed = Math.imul(seed, 1664525) + 1013904223 >>> 0) / 2 ** 32;
}

Deno.test("crashes at any moment change nothing that a program sees", async () => {
  let crashes = 0;
  const script = fc.array(anyCall, { minLength: 25, maxLength: 50 });
  await fc.assert(
    fc.asyncProperty(script, fc.nat(), async (script, seed) => {
      using calm = new Rig(() => 1, 0);
      using stormy = new Rig(diceOf(seed), 0.04);
      const [expected, actual] = [await observe(calm, script), await observe(stormy, script)];
      expected.forEach((seen, index) => assert.deepEqual([index, actual[index]], [index, seen]));
      assert.deepEqual(actual.at(-2).openFiles, 0);
      crashes += stormy.crashes;
    }),
    { seed: 7, numRuns: RUNS, endOnFailure: true },
  );
  assert(crashes > 10 * RUNS, `only ${crashes} crashes`);
});
