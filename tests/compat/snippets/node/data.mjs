// Buffer, string_decoder, path, url, querystring, util and assert.
import assert from "node:assert";
import { Buffer, isUtf8 } from "node:buffer";
import { createRequire, isBuiltin } from "node:module";
import { isIP } from "node:net";
import path, { win32 } from "node:path";
import querystring from "node:querystring";
import { StringDecoder } from "node:string_decoder";
import url from "node:url";
import util from "node:util";
import vm from "node:vm";
import { show, showFailure } from "../show.mjs";

const encodings = ["utf8", "utf16le", "latin1", "ascii", "hex", "base64", "base64url"];
await show("decode", () => encodings.map((name) => Buffer.from("\ufeffé😀?>~").toString(name)));
await show("encode", () => encodings.map((name) => Buffer.from("4a6-_é Zz=", name).toString("hex")));
await show("lengths", () => [Buffer.byteLength("é😀"), Buffer.byteLength("aGk=", "base64"), Buffer.isEncoding("UTF-8"), Buffer.isEncoding("x")]);
await show("write", () => {
  const buffer = Buffer.alloc(8);
  return [buffer.write("aé😀", 2), buffer.write("ff", "hex"), buffer.write("zz", 6, 1, "latin1"), buffer.toString("hex", 0, 7)];
});
await show("views", () => {
  const whole = Buffer.from("abcdef"), part = whole.subarray(1, 3);
  part[0] = 65;
  return [`${whole}`, Buffer.isBuffer(part), whole instanceof Uint8Array, whole.indexOf("de"), Buffer.concat([part, new Uint8Array([33])]).toString(), whole.readUInt16BE(1), whole.equals(part), Buffer.alloc(5, "ab").toString(), isUtf8(Buffer.from([255]))];
});
await show("bad buffers", () => [() => Buffer.from(5), () => Buffer.from("a", "x")].map((f) => {
  try { f(); } catch (error) { return error.code; }
}));
await show("decoder", () => ["utf8", "base64", "utf16le"].map((name) => {
  const decoder = new StringDecoder(name);
  return [...Buffer.from("é😀", name === "utf16le" ? name : "utf8")].map((byte) => decoder.write(Uint8Array.of(byte))).concat(decoder.end());
}));

await show("path", () => [path.join("a", "../b", "c\\d.txt"), path.relative("/a/b", "/a/c/d"), path.parse("/x/y.tar.gz"), path.resolve("/a", "./b/"), win32.join("C:\\a", "..", "b"), path.posix === path, path.sep]);
await show("url", () => [Object.entries(url.parse("https://u:p@Example.com:8080/a b?x=1&y=2#h", true)).sort(), url.resolve("http://a/b/c", "../d"), url.format({ protocol: "http", host: "a", query: { b: [1, 2] } }), url.fileURLToPath("file:///a%20b"), url.pathToFileURL("/a b#c").href, url.domainToASCII("español.com")]);
await show("query", () => [querystring.parse("a=1&a=2&b=%C3%A9+x&c=%zz"), querystring.stringify({ a: [1, 2], "b c": "é" })]);
await show("addresses", () => ["1.2.3.4", "1.2.3.04", "::1", "fe80::1%eth0", "::ffff:1.2.3.4", "1::2::3", "a"].map(isIP));

await show("format", () => [util.format("%s|%d|%i|%f|%j|%O|%c|%%|%s", "a", "0x10", 4.5, "1.5", { a: 1 }, [1], "css"), util.format("%s", -0, 5n, { a: { b: 1 } }), util.format("%s %s", { a: { b: 1 } }, null), util.format(1, "a", ["b"]), util.format("%%")]);
await show("inspect", () => {
  const cycle = { name: "it's" };
  cycle.self = cycle;
  class Money {
    [util.inspect.custom](depth, options, inspect) {
      return `Money<${inspect({ cents: 5 }, options)}>`;
    }
  }
  return [cycle, new Map([["a", new Set([1])]]), { a: { b: { c: { d: 1 } } } }, Buffer.from("hi"), new Money(), "a\nb", Array(120).fill(7)].map((value) => util.inspect(value))
    .concat(util.inspect({ a: { b: { c: { d: 1 } } } }, { depth: null, compact: false }), util.inspect([1, "a"], { colors: true }), util.inspect([1, 2, 3], { maxArrayLength: 1 }), util.inspect("abcdef", { maxStringLength: 2 }));
});
await show("types", () => [new Proxy({}, {}), Promise.resolve(), new Date(), new Uint8Array(), async () => {}, Object(1), new Error(), { [Symbol.toStringTag]: "Map" }].map((value) => Object.keys(util.types).filter((name) => util.types[name](value)).sort()));
await show("inherits", () => {
  function Child() {}
  util.inherits(Child, Error);
  return [new Child() instanceof Error, Child.super_ === Error, util.isArray([])];
});
await show("parseArgs", () => util.parseArgs({ args: ["-v", "--name=x", "file"], options: { verbose: { type: "boolean", short: "v" }, name: { type: "string" } }, allowPositionals: true }));
await show("callbackify", () => util.promisify(util.callbackify(async (n) => n + 1))(1));
await show("text", () => [util.stripVTControlCharacters("\x1b[1;31mred\x1b[0m"), util.getSystemErrorName(-2), util.parseEnv('A=1 # c\nexport B="x\\ny"\n#C=2\nD=\'#\'')]);

const cycle = () => {
  const list = [1];
  return list.push(list), list;
};
const pairs = [[1, "1"], [NaN, NaN], [0, -0], [[1, , 2], [1, undefined, 2]], [{ a: 1 }, { a: "1" }], [Object.create(null), {}], [new Set([{ a: 1 }, 2]), new Set([2, { a: 1 }])], [new Map([[{}, 1]]), new Map([[{}, 2]])], [new Date(1), new Date(2)], [/a/g, /a/], [new Error("a"), new Error("b")], [Buffer.from("a"), Uint8Array.of(97)], [cycle(), cycle()], [{ [Symbol.for("s")]: 1 }, {}], [[], {}], [Object(1), Object(2)], [null, undefined]];
const holds = (check) => pairs.map(([a, b]) => {
  try { return check(a, b), 1; } catch (error) { return error instanceof assert.AssertionError ? 0 : error; }
});
await show("strictly equal", () => holds(assert.deepStrictEqual));
await show("loosely equal", () => holds(assert.deepEqual));
await showFailure("short", () => assert.strictEqual(1, 2));
await showFailure("own message", () => assert(false, "mine"));
await showFailure("loose", () => assert.equal(1, 2));
await showFailure("missing", () => assert.throws(() => {}, TypeError));
await showFailure("match", () => assert.match("a", /b/));
await show("throws", () => assert.throws(() => null.x, { name: "TypeError", message: /null/ }));
await show("throws another", () => assert.throws(() => null.x, RangeError));
await show("rejects", () => assert.strict.rejects(Promise.reject(new Error("no")), /no/));

await show("modules", () => [isBuiltin("node:fs"), isBuiltin("fs/promises"), isBuiltin("toString"), createRequire(import.meta.url)("path") === path]);
await show("vm", () => [vm.runInThisContext("var fromScript = 6; fromScript * 7"), globalThis.fromScript, vm.compileFunction("return a + b", ["a", "b"])(1, 2)]);
await show("process", () => {
  process.env.NUMBER = 5;
  return [process.env.NUMBER, process.env.hasOwnProperty("NUMBER"), "NONE" in process.env, `${process}`, path.basename(process.argv[1]), process.argv.length, typeof process.hrtime.bigint(), process.hrtime(process.hrtime())[0], process.cpuUsage().user > 0];
});
