import fs from "node:fs";
import fsp from "node:fs/promises";
import path from "node:path";
import os from "node:os";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { pipeline } from "node:stream/promises";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { show, showFailure } from "../show.mjs";

const root = fs.mkdtempSync(path.join(os.tmpdir(), "files-"));
process.chdir(root);
fs.mkdirSync("a/b/c", { recursive: true });
fs.writeFileSync("a/one.txt", "héllo\nworld\n");
fs.appendFileSync("a/one.txt", Buffer.from("more"));
fs.writeFileSync("a/b/two.bin", "00ff10", { encoding: "hex", mode: 0o600 });
fs.symlinkSync("b/two.bin", "a/link");
fs.symlinkSync("a/b/c", "deep");

await show("read", () => [fs.readFileSync("a/one.txt", "utf8"), fs.readFileSync("a/link").toString("base64")]);
await show("by URL and Buffer", () => [pathToFileURL("a/link"), Buffer.from("a/link")].map((p) => fs.readFileSync(p, "hex")));
await show("readdir", () => [fs.readdirSync("a"), fs.readdirSync("a", { recursive: true }).sort()]);
await show("dirents", () => fs.readdirSync("a", { withFileTypes: true }).map((e) => [e.name, e.isFile(), e.isDirectory(), e.isSymbolicLink()]));
await show("stat", () => ["a/link", "a/one.txt"].map((p) => fs.statSync(p)).map((s) => [s.size, s.isFile(), s.nlink, s.mtime instanceof Date, s instanceof fs.Stats]));
await show("mode", () => [fs.statSync("a/link").mode.toString(8), fs.lstatSync("a/link").isSymbolicLink(), fs.statSync("a/link", { bigint: true }).size]);
await show("absent", () => [fs.existsSync("no"), fs.existsSync("a"), fs.existsSync(7.5), fs.statSync("no", { throwIfNoEntry: false })]);
await show("realpath", () => ["a/link", "deep"].map((p) => path.relative(fs.realpathSync("."), fs.realpathSync(p))));
await show("times", () => (fs.utimesSync("a/one.txt", 1000, new Date(2e12)), [fs.statSync("a/one.txt").atimeMs, fs.statSync("a/one.txt").mtime]));
await show("descriptors", () => {
  const fd = fs.openSync("d", "w+"), buffer = Buffer.alloc(6, ".");
  const counts = [fs.writeSync(fd, "abcdef"), fs.writeSync(fd, Buffer.from("XYZ"), 1, 2, 0), fs.writeSync(fd, "!", 5), fs.readSync(fd, buffer, 1, 4, 0)];
  fs.ftruncateSync(fd, 4);
  fs.futimesSync(fd, 5, 5);
  fs.fchmodSync(fd, "640");
  const { size, mode, mtimeMs } = fs.fstatSync(fd);
  fs.closeSync(fd);
  return [counts, `${buffer}`, size, mode, mtimeMs];
});
await show("copy, link, rename", () => {
  fs.copyFileSync("d", "e");
  fs.linkSync("e", "f");
  fs.renameSync("f", "g");
  fs.cpSync("a", "copy", { recursive: true, filter: (name) => !name.endsWith(".txt") });
  return [fs.statSync("g").nlink, fs.readFileSync("g", "latin1"), fs.readdirSync("copy", { recursive: true }).sort()];
});
await show("a file named console", () => (fs.writeFileSync("console", "x"), fs.readFileSync("console", "utf8")));

for (
  const [label, action] of Object.entries({
    open: () => fs.readFileSync("no"),
    directory: () => fs.readFileSync("a"),
    mkdir: () => fs.mkdirSync("a"),
    overFile: () => fs.mkdirSync("d", { recursive: true }),
    rmdir: () => fs.rmdirSync("a"),
    scandir: () => fs.readdirSync("d"),
    rename: () => fs.renameSync("no", "x"),
    exclusive: () => fs.writeFileSync("d", "", { flag: "wx" }),
    copy: () => fs.copyFileSync("d", "e", fs.constants.COPYFILE_EXCL),
    access: () => fsp.access("no"),
    close: () => fs.closeSync(987),
    type: () => fs.readFileSync({}),
    data: () => fs.writeFileSync("d", 5),
    callback: () => promisify(fs.unlink)("no"),
  })
) await showFailure(label, action);
await show("fields", () => fsp.stat("no").catch((error) => ({ ...error })));
await show("rm", () => fs.rmSync("a"));
await show("nul", () => fs.readFileSync("a\0b"));
await show("kept", () => fs.readFileSync("d", "utf8"));

await show("callbacks", async () => {
  await promisify(fs.writeFile)("cb", "text");
  const fd = await promisify(fs.open)("cb", "r+");
  const { bytesWritten } = await promisify(fs.write)(fd, "N");
  const read = await new Promise((done) => fs.read(fd, Buffer.alloc(4), 0, 4, 0, (...all) => done(all)));
  await promisify(fs.close)(fd);
  return [bytesWritten, read, await promisify(fs.readFile)("cb", { encoding: "utf8" })];
});
await show("handle", async () => {
  const handle = await fsp.open("h", "w+");
  await handle.writeFile("one\ntwo\r\nthree");
  const { bytesRead, buffer } = await handle.read(Buffer.alloc(3), 0, 3, 4);
  const lines = [];
  for await (const line of handle.readLines({ start: 0 })) lines.push(line);
  await handle.close();
  return [bytesRead, `${buffer}`, lines, await handle.stat().catch((error) => error.code)];
});
await show("opendir", async () => {
  const names = [];
  for await (const entry of await fsp.opendir("a")) names.push(entry.name);
  return names.sort();
});
await show("many at once", async () => (await Promise.all(Array.from({ length: 300 }, () => fsp.readFile("d", "utf8")))).length);
await show("streams", async () => {
  await fsp.writeFile("big", [0, 1, 2].map((n) => Array.from({ length: 5000 }, (_, i) => `line ${n + i}\n`).join("")));
  const output = fs.createWriteStream("bigger");
  await pipeline(fs.createReadStream("big"), output);
  let count = 0, last, part = "";
  for await (last of createInterface({ input: fs.createReadStream("bigger"), crlfDelay: Infinity })) count++;
  for await (const piece of fs.createReadStream("big", { start: 7, end: 19, encoding: "utf8", highWaterMark: 5 })) part += `${piece}|`;
  return [count, last, output.bytesWritten, part, output instanceof fs.WriteStream];
});
await show("stream that fails", async () => (await once(fs.createReadStream("no"), "error"))[0].code);
await show("watch", async () => {
  const watcher = fs.watch("a");
  setTimeout(() => fs.mkdirSync("a/new"), 1);
  const event = await once(watcher, "change");
  watcher.close();
  return event;
});
await show("removing follows no link", async () => {
  fs.symlinkSync("../a", "copy/outside");
  await fsp.rm("copy", { recursive: true });
  await fsp.rm("copy", { force: true });
  return [fs.existsSync("copy"), fs.existsSync("a/one.txt")];
});
process.chdir("/");
fs.rmSync(root, { recursive: true });
