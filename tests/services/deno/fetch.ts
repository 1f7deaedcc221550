// Redirects, compression and aborts.

import { deflateSync, gzipSync } from "node:zlib";

const options = { hostname: "127.0.0.1", port: 0, onListen() {} };
const arrived = Promise.withResolvers<void>();
const gone = Promise.withResolvers<void>();

async function handler(request: Request): Promise<Response> {
  const { pathname, searchParams } = new URL(request.url);
  const compressed = (coding: string, bytes: Uint8Array) =>
    new Response(new Uint8Array(bytes), { headers: { "content-encoding": coding } });
  if (pathname === "/gzip") return compressed("gzip", gzipSync("abc".repeat(50_000)));
  if (pathname === "/corrupt") return compressed("gzip", deflateSync("abc").fill(7, 2));
  if (pathname === "/loop") {
    return new Response(null, { status: 302, headers: { location: "/loop" } });
  }
  if (pathname === "/go") {
    const headers = { location: searchParams.get("to") ?? "/end#part" };
    return new Response("moved", { status: Number(searchParams.get("status")), headers });
  }
  if (pathname === "/stall") {
    return new Response(
      new ReadableStream({ start: (output) => output.enqueue(new Uint8Array(1)) }),
    );
  }
  if (pathname === "/never") {
    request.signal.addEventListener("abort", () => gone.resolve());
    arrived.resolve();
    await gone.promise;
    return new Response();
  }
  const { method, headers } = request;
  return Response.json([method, headers.get("authorization"), await request.text()]);
}

const servers = [Deno.serve(options, handler), Deno.serve(options, handler)];
const [base, other] = servers.map(({ addr }) => `http://127.0.0.1:${addr.port}`);
const outcome = (promise: Promise<unknown>) =>
  promise.then(() => "fulfilled", (error) => error.name);

const init = { method: "POST", body: "data", headers: { authorization: "secret" } };
for (const status of [301, 302, 303, 307, 308]) {
  const response = await fetch(`${base}/go?status=${status}`, init);
  console.log(status, response.redirected, new URL(response.url).pathname, await response.json());
}
console.log(await (await fetch(`${base}/go?status=307&to=${other}/`, init)).json());
const manual = await fetch(`${base}/go?status=302`, { redirect: "manual" });
console.log(manual.status, manual.headers.get("location"), await manual.clone().text());
console.log(await outcome(fetch(`${base}/go?status=302`, { redirect: "error" })));
console.log(await outcome(fetch(`${base}/go?status=302&to=file:///etc/passwd`)));
console.log(await outcome(fetch(`${base}/loop`)));

console.log((await (await fetch(`${base}/gzip`)).text()).length);
console.log(await outcome(fetch(`${base}/corrupt`).then((response) => response.text())));
console.log(await (await fetch("data:text/plain;base64,aGk=")).text());

const waiting = new AbortController();
const never = outcome(fetch(`${base}/never`, { signal: waiting.signal }));
await arrived.promise;
waiting.abort();
console.log(await never);
await gone.promise;

const reading = new AbortController();
const stalled = outcome((await fetch(`${base}/stall`, { signal: reading.signal })).text());
reading.abort();
console.log(await stalled);
for (const server of servers) server.unref();
