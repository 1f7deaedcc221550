// Deno.serve, as fetch sees it.

const seen = Promise.withResolvers<string>();
const cancelled = Promise.withResolvers<string>();
const encode = (text: string) => new TextEncoder().encode(text);

const server = Deno.serve({
  hostname: "127.0.0.1",
  port: 0,
  onListen() {},
  onError: (error) => new Response(`${(error as Error).name}`, { status: 502 }),
}, async (request, info) => {
  const { pathname, search } = new URL(request.url);
  switch (pathname) {
    case "/echo":
      return new Response(request.body);
    case "/about":
      return Response.json([
        request.method,
        search,
        request.headers.get("x-list"),
        request.headers.get("content-type"),
        await request.text(),
        info.remoteAddr.hostname,
      ], { status: 201, headers: [["set-cookie", "a=1"], ["set-cookie", "b=2"]] });
    case "/empty":
      return new Response(null, { status: 204 });
    case "/throw":
      throw new RangeError("no");
    case "/nothing":
      return undefined as unknown as Response;
    case "/endless":
      return new Response(
        new ReadableStream({
          pull: (output) => output.enqueue(new Uint8Array(16384)),
          cancel: () => cancelled.resolve("the stream was cancelled"),
        }),
      );
    case "/slow":
      seen.resolve("the request arrived");
      await new Promise((resolve) => setTimeout(resolve, 50));
      return new Response("late");
    default:
      return new Response("héllo");
  }
});
const base = `http://127.0.0.1:${server.addr.port}`;

async function show(path: string, init?: RequestInit) {
  const response = await fetch(base + path, init);
  const { status, statusText, headers } = response;
  const about = [
    headers.get("content-type"),
    headers.get("content-length"),
    headers.getSetCookie(),
  ];
  console.log(path, status, statusText, about, await response.text());
}

await show("/");
await show("/", { method: "HEAD" });
await show("/about?q=1", {
  method: "PUT",
  body: "text",
  headers: [["x-list", "a"], ["x-list", "b"]],
});
await show("/about", { method: "POST", body: ReadableStream.from([encode("a"), encode("b")]) });
await show("/empty");
await show("/throw");
await show("/nothing");

const large = Uint8Array.from({ length: 1 << 20 }, (_, at) => at % 251);
const back = await (await fetch(`${base}/echo`, { method: "POST", body: large })).bytes();
console.log(back.length, back.every((byte, at) => byte === large[at]));

const endless = (await fetch(`${base}/endless`)).body!.getReader();
await endless.read();
await endless.cancel();
console.log(await cancelled.promise);

try {
  Deno.serve({ hostname: "127.0.0.1", port: server.addr.port }, () => new Response());
} catch (error) {
  console.log((error as Error).name);
}

const slow = show("/slow");
console.log(await seen.promise);
await server.shutdown();
await slow;
await server.finished;
console.log(await fetch(base).catch((error) => error.name));
