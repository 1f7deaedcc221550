import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";

const log = (...values) => console.log(JSON.stringify(values));
const codeOf = (action) => {
  try {
    action();
  } catch (error) {
    return error.code;
  }
};

const server = http.createServer(async (request, response) => {
  const { url, method, headers } = request;
  if (url === "/pipe") return request.pipe(response);
  if (url === "/early") {
    let count = 0;
    request.on("data", (piece) => count += piece.length).on(
      "end",
      () => server.emit("read", count),
    );
    return response.end("early");
  }
  if (url === "/unread") return response.end("unread");
  if (url === "/cut") return response.write("part", () => response.destroy());
  if (url === "/never") {
    return response.on("close", () => server.emit("gone", response.writableEnded));
  }
  if (url === "/trailers") {
    response.writeHead(200, "Fine", { "Trailer": "X-Sum", "Set-Cookie": ["a=1", "b=2"] });
    response.write("a");
    response.addTrailers({ "X-Sum": "1" });
    log(codeOf(() => response.setHeader("late", "1")));
    return response.end("b");
  }
  if (url === "/inject") {
    return response.end(`${[
      codeOf(() => response.setHeader("x", "a\r\nb: c")),
      codeOf(() => response.setHeader("x y", "a")),
      codeOf(() => response.writeHead(1000)),
    ]}`);
  }
  response.end(
    JSON.stringify([method, url, headers["x-list"], headers.cookie, await text(request)]),
  );
}).listen(0, "127.0.0.1");
server.on("upgrade", (_, socket, head) => {
  socket.end(
    `HTTP/1.1 101 Switching Protocols\r\nConnection: upgrade\r\nUpgrade: echo\r\n\r\nhi${head}`,
  );
  socket.resume();
});
await once(server, "listening");
const { port } = server.address();
const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
const ask = (path, options) => http.request({ host: "127.0.0.1", port, path, agent, ...options });

async function show(request) {
  const [response] = await once(request, "response");
  const { date: _, ...headers } = response.headers;
  const body = await text(response).catch((error) => error.code);
  const { statusCode, statusMessage, trailers, complete } = response;
  log(statusCode, statusMessage, Object.entries(headers).sort(), body, trailers, complete);
}

await show(ask("/?q", { headers: { "x-list": ["a", "b"], cookie: ["c=1", "d=2"] } }).end());
await show(ask("/", { method: "POST" }).end("body"));
await show(ask("/trailers").end());
await show(ask("/inject").end());
await show(ask("/cut").end());
await Promise.all([show(ask("/1").end()), show(ask("/2").end())]);

const patient = ask("/", { method: "PUT", headers: { expect: "100-continue" } });
await show(patient.on("continue", () => patient.end("after 100")));

const upload = Readable.from(Array(16).fill(Buffer.alloc(65536, "x"))).pipe(
  ask("/pipe", { method: "POST" }),
);
log((await text((await once(upload, "response"))[0])).length);

const read = once(server, "read");
await show(ask("/early", { method: "POST" }).end(Buffer.alloc(300_000)));
log(await read);
await show(ask("/unread", { method: "POST" }).end(Buffer.alloc(300_000)));

const abandoned = ask("/never").end();
await once(server, "request");
const gone = once(server, "gone");
log((await once(abandoned.destroy(), "error"))[0].code, await gone);

const [switched, socket, head] = await once(
  ask("/", { headers: { connection: "upgrade", upgrade: "echo" } }).end(),
  "upgrade",
);
log(switched.statusCode, head + await text(socket));
log(codeOf(() => ask("/a b")), codeOf(() => http.get("https://127.0.0.1/")));

const GET = "GET / HTTP/1.1\r\nHost: a\r\n";
for (
  const raw of [
    `${GET}\r\n${GET}Connection: close\r\n\r\n`,
    "GET / HTTP/1.0\r\n\r\n",
    `${GET}Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n`,
    `${GET}Content-Length: 1\r\nContent-Length: 2\r\n\r\nab`,
    `${GET}Bad : name\r\n\r\n`,
    `${GET}Long: ${"x".repeat(17_000)}\r\n\r\n`,
    `${GET}Expect: miracles\r\nConnection: close\r\n\r\n`,
  ]
) {
  const client = net.connect(port, "127.0.0.1");
  client.write(raw);
  log((await text(client)).match(/HTTP\/1\.1 \d+/g));
}

agent.destroy();
await once(server.close(), "close");
log((await once(ask("/").end(), "error"))[0].code);
