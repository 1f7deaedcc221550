// events, stream, readline and zlib.
import EventEmitter, { errorMonitor, getEventListeners, on, once } from "node:events";
import readline from "node:readline/promises";
import { Duplex, PassThrough, Readable, Transform, Writable } from "node:stream";
import { buffer, json, text } from "node:stream/consumers";
import { finished, pipeline } from "node:stream/promises";
import { inherits, promisify } from "node:util";
import zlib from "node:zlib";
import { show, showFailure } from "../show.mjs";

await show("emitter", () => {
  function Old() {
    EventEmitter.call(this);
  }
  inherits(Old, EventEmitter);
  const emitter = new Old(), seen = [], note = (name) => (...values) => seen.push([name, ...values.filter((v) => typeof v !== "function")]);
  const removed = note("removed");
  emitter.on("newListener", note("new")).on("removeListener", note("gone"));
  emitter.once("a", note("once")).on("a", removed).prependListener("a", () => emitter.off("a", removed));
  seen.push(emitter.emit("a", 1), emitter.emit("a", 2), emitter.emit("b"), emitter.listenerCount("a"), emitter.eventNames());
  emitter.removeAllListeners();
  return [seen, emitter.eventNames(), getEventListeners(emitter, "a")];
});
await showFailure("unhandled", () => new EventEmitter().on(errorMonitor, () => console.log("monitored")).emit("error", "text"));
await show("captured", () => {
  const emitter = new EventEmitter({ captureRejections: true }).on("a", () => Promise.reject("late"));
  emitter.emit("a");
  return once(emitter, "error");
});
await show("on", async () => {
  const emitter = new EventEmitter(), seen = [];
  setTimeout(() => (emitter.emit("a", 1), emitter.emit("a", 2, 3), emitter.emit("error", new RangeError())));
  try {
    for await (const values of on(emitter, "a")) seen.push(values);
  } catch (error) {
    return [seen, error, emitter.eventNames()];
  }
});
await show("aborted", () => once(new EventEmitter(), "a", { signal: AbortSignal.abort() }));

const upper = () => new Transform({ transform: (chunk, _, done) => done(null, `${chunk}`.toUpperCase()) });
await show("pipeline", () => pipeline(Readable.from(["a", "b"]), upper(), async function* (source) {
  for await (const chunk of source) yield `${chunk}!`;
}, text));
await show("operators", () => Readable.from([1, 2, 3]).map((n) => n * 2).filter((n) => n > 2).toArray());
await show("failing pipeline", () => pipeline(Readable.from(["a"]), new Writable({ write: (_, __, done) => done(new RangeError()) })));
await show("from the web", () => json(Readable.fromWeb(new Blob(['{"a":1}']).stream())));
await show("to the web", () => new Response(Readable.toWeb(Readable.from([Buffer.from("web")]))).text());
await show("web in a pipeline", async () => {
  const seen = [];
  await pipeline(new Blob(["abc"]).stream(), upper(), new WritableStream({ write: (chunk) => void seen.push(`${chunk}`) }));
  return seen;
});
await show("web writable", async () => {
  const duplex = Duplex.fromWeb(new TransformStream()), result = text(duplex);
  const writer = Writable.toWeb(duplex).getWriter();
  await writer.write(Buffer.from("x"));
  writer.close();
  return [await result, await finished(duplex)];
});

await show("readline", async () => {
  const input = new PassThrough(), output = new PassThrough(), lines = [];
  const reader = readline.createInterface({ input, output });
  setTimeout(() => input.write("Ada\r"));
  const name = await reader.question("Name? ");
  reader.on("line", (line) => lines.push(line));
  input.end(Buffer.from("two\n\nlast é"));
  await once(reader, "close");
  return [name, lines, `${output.read()}`];
});

const sample = Buffer.from("the quick brown fox ".repeat(9000));
await show("round trips", () => [["gzip", "gunzip"], ["deflate", "inflate"], ["deflateRaw", "inflateRaw"], ["gzip", "unzip"], ["deflate", "unzip"]].map(([there, back]) => zlib[`${back}Sync`](zlib[`${there}Sync`](sample, { level: 9 })).equals(sample)));
await show("known bytes", () => [zlib.deflateSync("hello").toString("hex"), zlib.gzipSync("").toString("hex"), `${zlib.gunzipSync(Buffer.from("H4sIAAAAAAAAA8tIzcnJBwCGphA2BQAAAA==", "base64"))}`, zlib.crc32("hello")]);
await show("members", () => `${zlib.gunzipSync(Buffer.concat([zlib.gzipSync("a"), zlib.gzipSync("b")]))}`);
await show("dictionary", () => `${zlib.inflateSync(zlib.deflateSync("fox fox", { dictionary: sample }), { dictionary: sample })}`);
await showFailure("not gzip", () => promisify(zlib.gunzip)("plain text"));
await showFailure("cut short", () => zlib.inflateSync(zlib.deflateSync(sample).subarray(0, 50)));
await show("too long", () => zlib.inflateSync(zlib.deflateSync(sample), { maxOutputLength: 100 }));
await show("zlib streams", async () => (await pipeline(Readable.from([sample, sample]), zlib.createGzip(), zlib.createGunzip(), buffer)).length);
await show("flush", async () => {
  const deflate = zlib.createDeflateRaw();
  deflate.write("hello");
  await new Promise((done) => deflate.flush(zlib.constants.Z_SYNC_FLUSH, done));
  return deflate.read().toString("hex");
});
