// Deno's files, environment and commands.
import { show, showFailure } from "../show.mjs";

const decode = (bytes) => new TextDecoder().decode(bytes);
const root = await Deno.makeTempDir({ prefix: "deno-" });
Deno.chdir(root);
await Deno.mkdir("a/b", { recursive: true });
await Deno.writeTextFile("a/one.txt", "héllo\n");
Deno.writeTextFileSync("a/one.txt", "more", { append: true });
await Deno.writeFile("a/two", new Blob(["streamed"]).stream(), { mode: 0o600 });
await Deno.symlink("one.txt", "a/link");

await show("read", async () => [await Deno.readTextFile("a/link"), Deno.readFileSync(new URL(`file://${root}/a/two`))]);
await show("entries", async () => (await Array.fromAsync(Deno.readDir("a"))).sort((a, b) => a.name < b.name ? -1 : 1));
await show("stat", async () => [await Deno.stat("a/two"), Deno.lstatSync("a/link")].map(({ isFile, isSymlink, size, mode }) => [isFile, isSymlink, size, mode]));
await show("names", async () => {
  await Deno.copyFile("a/two", "three");
  await Deno.rename("three", "four");
  await Deno.truncate("four", 3);
  await Deno.utime("four", 5, new Date(7000));
  return [Deno.readTextFileSync("four"), Deno.statSync("four").mtime, Deno.readLinkSync("a/link"), Deno.realPathSync("a/b/../link").slice(Deno.cwd().length)];
});
await show("file", async () => {
  const file = await Deno.open("f", { read: true, write: true, create: true }), into = new Uint8Array(4);
  await file.lock(true);
  const steps = [await file.write(new TextEncoder().encode("abcdef")), await file.seek(-3, Deno.SeekMode.End), await file.read(into), file.readSync(into), decode(into), (await file.stat()).size, file.isTerminal()];
  file.close();
  return steps;
});
await show("closed", () => {
  const file = Deno.openSync("f");
  file.close();
  return file.read(new Uint8Array(1));
});
await show("streams", async () => {
  await (await Deno.open("a/one.txt")).readable.pipeThrough(new CompressionStream("gzip")).pipeTo((await Deno.create("z")).writable);
  return new Response((await Deno.open("z")).readable.pipeThrough(new DecompressionStream("gzip"))).text();
});
for (
  const [label, action] of Object.entries({
    missing: () => Deno.readTextFile("no"),
    exists: () => Deno.mkdirSync("a"),
    createNew: () => Deno.open("f", { write: true, createNew: true }),
    full: () => Deno.remove("a"),
    notDirectory: () => Deno.readDirSync("f"),
    directory: () => Deno.readFile("a"),
    rename: () => Deno.rename("no", "x"),
  })
) await showFailure(label, action);
await show("class", () => Deno.stat("no").catch((error) => error instanceof Deno.errors.NotFound));
await show("watch", async () => {
  setTimeout(() => Deno.mkdirSync("a/b/new"), 50);
  for await (const { kind, paths } of Deno.watchFs("a")) if (kind !== "access") return [kind, paths[0].slice(-8)];
});
Deno.chdir("/");
await Deno.remove(root, { recursive: true });

await show("environment", () => {
  Deno.env.set("MINE", "1");
  const set = [Deno.env.get("MINE"), process.env.MINE, Deno.env.toObject().MINE];
  Deno.env.delete("MINE");
  return [set, Deno.env.has("MINE"), Deno.args, Deno.mainModule === import.meta.url, Deno.build.os];
});
Deno.stdout.writeSync(new TextEncoder().encode("written directly\n"));
await show("inspect", () => [Deno.inspect({ a: ["b", { c: new Map() }] }, { depth: 1 }), Deno.inspect(new Headers({ a: "b" })), Deno.inspect(new Blob(["a"]))]);

const child = new URL("../child.mjs", import.meta.url).pathname;
const command = (args, options) => new Deno.Command(Deno.execPath(), { args: ["run", "-A", child, ...args], ...options });
await show("output", async () => {
  const told = command(["tell", "4"], { cwd: "/tmp", env: { GIVEN: "yes" } });
  return [await told.output(), told.outputSync()].map(({ code, success, signal, stdout, stderr }) => [code, success, signal, decode(stdout), decode(stderr)]);
});
await show("piped", async () => {
  const copier = command(["copy"], { stdin: "piped", stdout: "piped" }).spawn();
  const [, copy] = await Promise.all([new Blob(["x".repeat(200000)]).stream().pipeTo(copier.stdin), copier.stdout.text()]);
  return [copy.length, await copier.status];
});
await show("killed", async () => {
  const waiter = command(["wait"], { stdout: "piped" }).spawn(), reader = waiter.stdout.getReader();
  await reader.read();
  waiter.kill("SIGKILL");
  return [await waiter.status, await reader.read()];
});
await show("no such program", () => new Deno.Command("no-such-program").output());
await show("signal", () => new Promise((done) => {
  const keep = setTimeout(() => {}, 1e6);
  Deno.addSignalListener("SIGUSR2", () => done(clearTimeout(keep) ?? "caught"));
  Deno.kill(Deno.pid, "SIGUSR2");
}));

addEventListener("unhandledrejection", (event) => (event.preventDefault(), console.log("rejected", event.reason)));
addEventListener("error", (event) => (event.preventDefault(), console.log("error", event.error.message)));
addEventListener("unload", () => console.log("unload"));
Promise.reject(1);
setTimeout(() => {
  setTimeout(() => Deno.exit(5), 1);
  throw new Error("in a timer");
}, 20);
