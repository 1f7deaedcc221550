// The web's globals.
import { show } from "../show.mjs";

const all = (stream) => Array.fromAsync(stream);

await show("names", () => [self === globalThis, global === globalThis, typeof window, [new Blob(), new Headers(), new AbortController().signal, crypto].map(String)]);
await show("events", () => {
  const target = new EventTarget(), seen = [], controller = new AbortController();
  const listener = (event) => seen.push([event.type, event.detail, event.target === target, event.eventPhase]);
  target.addEventListener("a", listener);
  target.addEventListener("a", listener);
  target.addEventListener("a", { handleEvent: (event) => event.preventDefault() }, { once: true });
  target.addEventListener("a", () => seen.push("until aborted"), controller);
  seen.push(target.dispatchEvent(new CustomEvent("a", { detail: 1, cancelable: true })));
  controller.abort();
  seen.push(target.dispatchEvent(new Event("a", { cancelable: true })));
  return seen;
});
await show("aborting", async () => {
  const controller = new AbortController(), any = AbortSignal.any([controller.signal]), seen = [];
  any.onabort = () => seen.push(any.reason);
  controller.abort("why");
  const timeout = AbortSignal.timeout(1);
  await new Promise((done) => setTimeout(done, 30));
  return [seen, timeout.reason.name, AbortSignal.abort().reason.name];
});
await show("waiting for a timeout", () => new Promise((done) => AbortSignal.timeout(5).addEventListener("abort", () => done("fired"))));
await show("blobs", async () => {
  const blob = new Blob(["é", Uint16Array.of(65), new Blob(["z"])], { type: "Text/Plain" }), file = new File([blob], "a.txt", { lastModified: 5 });
  return [blob.size, blob.type, await blob.slice(-3, -2).text(), await file.bytes(), file.name, file.lastModified, file instanceof Blob, (await all(blob.stream())).flatMap((piece) => [...piece])];
});
await show("headers", () => {
  const headers = new Headers([["B", " 1 "], ["a", "2"], ["Set-Cookie", "x"]]);
  headers.append("b", "3");
  headers.append("set-cookie", "y");
  return [[...headers], headers.get("B"), headers.getSetCookie(), [...new Headers(headers).keys()], headers.get("none")];
});
for (
  const [label, action] of Object.entries({
    name: () => new Headers({ "a b": "c" }),
    value: () => new Headers({ a: "b\nc" }),
    status: () => new Response("", { status: 99 }),
    empty: () => new Response("a", { status: 204 }),
    relative: () => new Request("/a"),
    get: () => new Request("http://a/", { body: "b" }),
    frozen: () => Response.redirect("http://a/").headers.set("a", "b"),
    form: () => new Response("a").formData(),
    format: () => new CompressionStream("zip"),
  })
) await show(`bad ${label}`, action);
await show("responses", async () => {
  const response = Response.json({ a: 1 }, { status: 201 }), copy = response.clone();
  return [response.ok, copy.status, [...copy.headers], await response.json(), response.bodyUsed, await response.text().catch((error) => error.name), await all(copy.body), copy.bodyUsed, new Response().body, await new Response().text(), Response.error().type];
});
await show("requests", async () => {
  const first = new Request("HTTP://a/b/../c?d", { method: "post", body: new URLSearchParams({ a: "é" }) });
  const copy = first.clone(), second = new Request(first, { method: "PUT" });
  return [first.url, first.method, first.bodyUsed, [...second.headers], await second.text(), [...await copy.formData()], first.signal.aborted];
});
await show("streamed body", async () => {
  const response = new Response(ReadableStream.from(["a", "b"]).pipeThrough(new TextEncoderStream()));
  return Promise.all([response.clone().text(), response.blob().then((blob) => blob.size)]);
});
await show("multipart", async () => {
  const form = new FormData();
  form.append("a", "old");
  form.append("é", "two\r\nlines");
  form.set("a", 1);
  form.append("file", new Blob([Uint8Array.of(0, 255, 13, 10)], { type: "image/png" }), "p.png");
  const parsed = await new Response(form).formData(), file = parsed.get("file");
  return [[...parsed.keys()], parsed.get("a"), parsed.get("é"), file.name, file.type, await file.bytes()];
});
await show("text streams", async () => [
  await all(ReadableStream.from([[0xc3], [0xa9, 0x21]].map((bytes) => Uint8Array.from(bytes))).pipeThrough(new TextDecoderStream())),
  await all(ReadableStream.from(["\ud83d", "\ude00", "\ud83d"]).pipeThrough(new TextEncoderStream())),
]);
await show("own streams", async () => {
  const doubled = new TransformStream({ transform: (n, output) => output.enqueue(2 * n) });
  const [left, right] = ReadableStream.from([1, 2]).pipeThrough(doubled).tee();
  const { value } = await new Blob(["abc"]).stream().getReader({ mode: "byob" }).read(new Uint8Array(2));
  return [await all(left), await all(right), value];
});
await show("compression", () => Promise.all(["gzip", "deflate", "deflate-raw"].map(async (format) =>
  (await new Response(new Blob(["ab".repeat(50000)]).stream().pipeThrough(new CompressionStream(format)).pipeThrough(new DecompressionStream(format))).text()).length
)));
await show("corrupt", () => all(new Blob(["not gzip at all"]).stream().pipeThrough(new DecompressionStream("gzip"))));
await show("channel", async () => {
  const { port1, port2 } = new MessageChannel(), sent = { map: new Map([[1, 2]]) };
  port1.postMessage(sent);
  const { data } = await new Promise((done) => port2.onmessage = done);
  port2.close();
  return [data, data === sent];
});
await show("performance", () => {
  performance.mark("a", { startTime: 1 });
  performance.mark("b", { startTime: 4, detail: { n: 1 } });
  const { duration, entryType } = performance.measure("ab", "a", "b");
  performance.clearMarks("a");
  return [duration, entryType, performance.getEntriesByType("mark").map(({ name, detail }) => [name, detail]), Math.abs(performance.timeOrigin + performance.now() - Date.now()) < 5000];
});
await show("pattern", () => new URLPattern({ pathname: "/users/:id" }).exec("http://a/users/7").pathname.groups);
