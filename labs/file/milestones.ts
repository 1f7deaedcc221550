// The tests of the file lab. `sos test` runs them, each on a new machine.

import { Errno } from "libsos";
import { expect, expectEqual, expectFailure, type Lab, type Trial } from "sos/labs/harness/lab.ts";
import { LabFile, PIPE_CAPACITY } from "./protocol.ts";
import system from "./system.ts";

/** A client with its own badge, and short ways to make its calls. */
function client(trial: Trial, badge: number) {
  const calls = trial.connect(LabFile, "my-files", badge);

  async function open(path: string, mode: "read" | "write"): Promise<number> {
    return (await calls.open({ path, mode })).fd;
  }

  async function read(fd: number, length: number = 100): Promise<string> {
    const into = new Uint8Array(length);
    const { count } = await calls.read({ fd, into });
    expect(count <= length, `a count of at most ${length}`, `${count}`);
    return new TextDecoder().decode(into.subarray(0, count));
  }

  async function write(fd: number, text: string): Promise<number> {
    return (await calls.write({ fd, from: new TextEncoder().encode(text) })).count;
  }

  async function put(path: string, text: string): Promise<void> {
    const fd = await open(path, "write");
    await write(fd, text);
    await calls.close({ fd });
  }

  async function get(path: string): Promise<string> {
    const fd = await open(path, "read");
    const text = await read(fd);
    await calls.close({ fd });
    return text;
  }

  async function names(path: string): Promise<string[]> {
    const found: string[] = [];
    for (let index = 0; index < 100; index++) {
      const { name } = await calls.list({ path, index });
      if (name === "") break;
      found.push(name);
    }
    return found.sort();
  }

  return { ...calls, calls, badge, open, read, write, put, get, names };
}

async function start(trial: Trial) {
  const machine = await trial.boot(system, "my-files");

  /** Checks that a call is still unanswered when the server has done all that it can. */
  async function checkWaits(what: string, call: Promise<unknown>): Promise<void> {
    const outcome = await Promise.race([
      call.then((answer) => `the answer ${JSON.stringify(answer)}`, ({ message }) => message),
      trial.settle(),
    ]);
    expect(outcome === undefined, `${what} to wait`, outcome);
  }

  return { machine, checkWaits, first: client(trial, 1), second: client(trial, 2) };
}

/** Text in which a misplaced part shows. */
function numbered(length: number): string {
  return Array.from({ length }, (_, index) => `${index} `).join("").slice(0, length);
}

function checkText(what: string, text: string, wanted: string): void {
  expectEqual(`the length of ${what}`, text.length, wanted.length);
  const at = [...wanted].findIndex((character, index) => character !== text[index]);
  if (at < 0) return;
  expectEqual(`${what}, from byte ${at},`, text.slice(at, at + 20), wanted.slice(at, at + 20));
}

export default {
  name: "file",
  milestones: [{
    title: "The console",
    tests: [{
      name: "what is written to /console is printed, however long it is",
      read: "README.md#1-the-console",
      async run(trial) {
        const { machine, first } = await start(trial);
        const fd = await first.open("/console", "write");
        expectEqual("the count", await first.write(fd, "hello\n"), 6);
        expectEqual("the count", await first.write(fd, numbered(3000)), 3000);
        await trial.settle();
        checkText("the console's output", machine.output, `hello\n${numbered(3000)}`);
      },
    }, {
      name: "each client has descriptors of its own, and gets the lowest that is free",
      read: "README.md#descriptors",
      async run(trial) {
        const { first, second } = await start(trial);
        const open = () => first.open("/console", "write");
        expectEqual("the first three descriptors", [await open(), await open(), await open()], [
          0,
          1,
          2,
        ]);
        await expectFailure("a write to another client's", second.write(0, "x"), Errno.EBADF);
        await first.close({ fd: 1 });
        await expectFailure("a write after close", first.write(1, "x"), Errno.EBADF);
        await expectFailure("a second close", first.close({ fd: 1 }), Errno.EBADF);
        expectEqual("the next descriptor", await open(), 1);
        await expectFailure("a read of what is open to write", first.read(0), Errno.EBADF);
      },
    }, {
      name: "a read of /console waits for a line, and others are served meanwhile",
      read: "docs/drivers.md#calling-another-server",
      async run(trial) {
        const { machine, checkWaits, first, second } = await start(trial);
        const line = first.read(await first.open("/console", "read"), 4);
        await checkWaits("the read", line);
        await second.put("/console", "still here\n");
        machine.type("typed\n");
        expectEqual("the first read, of 4 bytes,", await line, "type");
        expectEqual("the next read", await first.read(0), "d\n");
      },
    }, {
      name: "a cancelled read fails with EINTR, and takes no input",
      read: "docs/drivers.md#cancellation",
      async run(trial) {
        const { machine, checkWaits, first } = await start(trial);
        const fd = await first.open("/console", "read");
        const read = first.calls.read({ fd, into: new Uint8Array(100) });
        await checkWaits("the read", read);
        read.cancel();
        await expectFailure("the cancelled read", read, Errno.EINTR);
        machine.type("kept\n");
        expectEqual("the next read", await first.read(fd), "kept\n");
      },
    }],
  }, {
    title: "Files",
    tests: [{
      name: "a file gives back what was written, and then its end",
      read: "README.md#2-files",
      async run(trial) {
        const { first, second } = await start(trial);
        const writer = await first.open("/notes", "write");
        const counts = [await first.write(writer, "one "), await first.write(writer, "two")];
        expectEqual("the counts", counts, [4, 3]);
        const fd = await second.open("/notes", "read");
        const parts = [await second.read(fd, 5), await second.read(fd), await second.read(fd)];
        expectEqual("the three reads", parts, ["one t", "wo", ""]);
        await first.write(writer, " three");
        expectEqual("a read after the file has grown", await second.read(fd), " three");
      },
    }, {
      name: "each open has a position of its own",
      read: "README.md#2-files",
      async run(trial) {
        const { first } = await start(trial);
        await first.put("/notes", "abcdef");
        const [one, other] = [
          await first.open("/notes", "read"),
          await first.open("notes", "read"),
        ];
        const parts = [await first.read(one, 2), await first.read(other, 4), await first.read(one)];
        expectEqual("the three reads", parts, ["ab", "abcd", "cdef"]);
      },
    }, {
      name: "opening to write empties a file, and opening to read needs one",
      read: "README.md#2-files",
      async run(trial) {
        const { first } = await start(trial);
        await expectFailure("opening /notes", first.open("/notes", "read"), Errno.ENOENT);
        await first.put("/notes", "a long text");
        const early = await first.open("/notes", "read");
        await first.put("/notes", "short");
        expectEqual("the file", await first.get("/notes"), "short");
        expectEqual("the file, by an earlier descriptor,", await first.read(early), "short");
        await expectFailure(
          "a write to what is open to read",
          first.write(early, "x"),
          Errno.EBADF,
        );
      },
    }, {
      name: "a file can be much longer than one write",
      read: "README.md#2-files",
      async run(trial) {
        const { first } = await start(trial);
        const text = numbered(100_000);
        const writer = await first.open("/long", "write");
        for (let at = 0; at < text.length; at += 7000) {
          await first.write(writer, text.slice(at, at + 7000));
        }
        const reader = await first.open("/long", "read");
        const parts = [await first.read(reader, 60_000), await first.read(reader, 60_000)];
        checkText("the file", parts.join(""), text);
      },
    }],
  }, {
    title: "Directories",
    tests: [{
      name: "directories nest, and each lists its own entries",
      read: "README.md#3-directories",
      async run(trial) {
        const { first } = await start(trial);
        for (const path of ["/a", "/a/b", "/ab"]) await first.makeDirectory({ path });
        for (const path of ["/a/x", "/a/b/x", "/ab/constructor"]) await first.put(path, path);
        expectEqual("the names in /", await first.names("/"), ["a", "ab", "console"]);
        expectEqual("the names in /a", await first.names("/a"), ["b", "x"]);
        expectEqual("the names in /ab/", await first.names("/ab/"), ["constructor"]);
        expectEqual("the file a//b/x", await first.get("a//b/x"), "/a/b/x");
      },
    }, {
      name: "each bad path gets its own error",
      read: "README.md#3-directories",
      async run(trial) {
        const { first } = await start(trial);
        await first.makeDirectory({ path: "/a" });
        await first.put("/a/x", "");
        const cases = [
          ["making /a again", () => first.makeDirectory({ path: "/a" }), Errno.EEXIST],
          ["making /b/c", () => first.makeDirectory({ path: "/b/c" }), Errno.ENOENT],
          ["writing /b/x", () => first.open("/b/x", "write"), Errno.ENOENT],
          ["writing /a/x/y", () => first.open("/a/x/y", "write"), Errno.ENOTDIR],
          ["writing /a", () => first.open("/a", "write"), Errno.EISDIR],
          ["listing /a/x", () => first.names("/a/x"), Errno.ENOTDIR],
          ["listing /b", () => first.names("/b"), Errno.ENOENT],
          ["removing /a", () => first.remove({ path: "/a" }), Errno.ENOTEMPTY],
          ["removing /b", () => first.remove({ path: "/b" }), Errno.ENOENT],
        ] as const;
        for (const [what, attempt, code] of cases) await expectFailure(what, attempt(), code);
      },
    }, {
      name: "a removed file loses its name, but lives while it is open",
      read: "README.md#3-directories",
      async run(trial) {
        const { first } = await start(trial);
        await first.makeDirectory({ path: "/a" });
        await first.put("/a/x", "old");
        const fd = await first.open("/a/x", "read");
        await first.remove({ path: "/a/x" });
        await expectFailure("opening it", first.open("/a/x", "read"), Errno.ENOENT);
        await first.put("/a/x", "new");
        expectEqual("the removed file", await first.read(fd), "old");
        for (const path of ["/a/x", "/a"]) await first.remove({ path });
        expectEqual("the names in /", await first.names("/"), ["console"]);
      },
    }, {
      name: "programs use the server from the shell",
      read: "README.md#3-directories",
      async run(trial) {
        const output = await trial.shell(system, "my mkdir /a\nmy put /a/x some text\nmy cat /a/x");
        expectEqual("the output", output, "some text\n");
      },
    }],
  }, {
    title: "Pipes",
    tests: [{
      name: "a read of an empty pipe waits for another client's write",
      read: "README.md#4-pipes",
      async run(trial) {
        const { checkWaits, first, second } = await start(trial);
        const { reader, writer } = await first.pipe();
        const { fd } = await first.share({ fd: writer, client: second.badge });
        const read = first.read(reader, 3);
        await checkWaits("the read", read);
        expectEqual("the count", await second.write(fd, "abcde"), 5);
        expectEqual("the two reads", [await read, await first.read(reader)], ["abc", "de"]);
      },
    }, {
      name: "the reader gets the end when the last writer has closed",
      read: "README.md#4-pipes",
      async run(trial) {
        const { checkWaits, first, second } = await start(trial);
        const { reader, writer } = await first.pipe();
        const { fd } = await first.share({ fd: writer, client: second.badge });
        await first.write(writer, "last words");
        await first.close({ fd: writer });
        expectEqual("the first read", await first.read(reader), "last words");
        const read = first.read(reader);
        await checkWaits("a read, while one writer is left,", read);
        await second.close({ fd });
        expectEqual("that read", await read, "");
      },
    }, {
      name: "a writer waits while the pipe is full, and gets EPIPE when no reader is left",
      read: "README.md#4-pipes",
      async run(trial) {
        const { checkWaits, first } = await start(trial);
        const { reader, writer } = await first.pipe();
        const text = numbered(PIPE_CAPACITY + 1000);
        expectEqual("the count of a long write", await first.write(writer, text), PIPE_CAPACITY);
        const rest = first.write(writer, text.slice(PIPE_CAPACITY));
        await checkWaits("a write to the full pipe", rest);
        const head = await first.read(reader, 1000);
        expectEqual("the count of that write", await rest, 1000);
        checkText("what was read", head + await first.read(reader, PIPE_CAPACITY), text);
        await first.write(writer, text);
        const last = first.write(writer, "x");
        await checkWaits("a write to the full pipe", last);
        await first.close({ fd: reader });
        await expectFailure("that write", last, Errno.EPIPE);
      },
    }, {
      name: "of two waiting readers, only one gets the bytes",
      read: "README.md#4-pipes",
      async run(trial) {
        const { checkWaits, first } = await start(trial);
        const { reader, writer } = await first.pipe();
        const reads = [first.read(reader), first.read(reader)];
        await checkWaits("the reads", Promise.race(reads));
        await first.write(writer, "one");
        await checkWaits("one of the reads", Promise.all(reads));
        await first.write(writer, "two");
        expectEqual("the reads", (await Promise.all(reads)).sort(), ["one", "two"]);
      },
    }, {
      name: "a cancelled read of a pipe fails with EINTR, and takes no bytes",
      read: "docs/drivers.md#cancellation",
      async run(trial) {
        const { checkWaits, first } = await start(trial);
        const { reader, writer } = await first.pipe();
        const read = first.calls.read({ fd: reader, into: new Uint8Array(100) });
        await checkWaits("the read", read);
        read.cancel();
        await expectFailure("the cancelled read", read, Errno.EINTR);
        await first.write(writer, "kept");
        expectEqual("the next read", await first.read(reader), "kept");
      },
    }],
  }],
} satisfies Lab;
