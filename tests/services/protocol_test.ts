// The HTTP/1.1 implementation without a machine. What is expected comes from RFC 9112 and RFC 9110.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { HIGH_WATER_BYTES } from "../../libsos/compat/network/byte_queue.ts";
import { ClientConnection } from "../../libsos/compat/network/http/client_connection.ts";
import type { IncomingBody } from "../../libsos/compat/network/http/connection.ts";
import {
  type Exchange,
  ServerConnection,
} from "../../libsos/compat/network/http/server_connection.ts";
import type { Piece, Receiver, Transport } from "../../libsos/compat/network/transport.ts";

const SEEDED = { seed: 9112, numRuns: 1000 };
const bytesOf = (text: string) => new Uint8Array(Buffer.from(text, "latin1"));
const textOf = (piece: Piece) =>
  typeof piece === "string" ? piece : Buffer.from(piece).toString("latin1");

class Wire implements Transport {
  receiver!: Receiver;
  reading = true;
  hasRoom = true;
  output = "";
  state = "open";

  write(pieces: Piece[]) {
    assert.equal(this.state, "open");
    this.output += pieces.map(textOf).join("").replace(/date: .*\r\n/, "");
    return this.hasRoom;
  }

  end(done: () => void) {
    this.state = "ended";
    done();
  }

  destroy(error?: unknown) {
    if (this.state !== "closed") queueMicrotask(() => this.receiver.closed(error));
    this.state = "closed";
  }

  /** Delivers `text` in pieces of `size` bytes. */
  feed(text: string, size = Infinity) {
    for (let at = 0; at < text.length && this.state !== "closed"; at += size) {
      this.receiver.received(bytesOf(text.slice(at, at + size)));
    }
    return this;
  }

  get statuses() {
    return Array.from(this.output.matchAll(/HTTP\/1\.1 (\d+)/g), (match) => Number(match[1]));
  }
}

function answer(exchange: Exchange, text = exchange.head.target) {
  exchange.respond(200, "", [], text.length).end(bytesOf(text));
}

function serve(handle: (exchange: Exchange) => void = answer) {
  const wire = new Wire();
  const exchanges: Exchange[] = [];
  const connection = wire.receiver = new ServerConnection(wire, {
    timeouts: { headersTimeout: 3000, requestTimeout: 5000, keepAliveTimeout: 1000 },
    request(exchange) {
      exchanges.push(exchange);
      handle(exchange);
    },
    closed() {},
  });
  return { wire, connection, exchanges };
}

async function readAll(body: IncomingBody | undefined) {
  let text = "";
  for (let piece; (piece = await body?.read());) text += textOf(piece);
  return text;
}

function ask(method = "GET") {
  const wire = new Wire();
  const connection = wire.receiver = new ClientConnection(wire);
  const outcome = Promise.withResolvers<[number, string]>();
  const asked = { wire, outcome: outcome.promise, released: false };
  connection.request(method, "/", ["host", "a"], 0, {
    response: ({ status }, body) => outcome.resolve(readAll(body).then((text) => [status, text])),
    failed: outcome.reject,
    released: () => asked.released = true,
  }).end();
  return asked;
}

const get = (target: string, more = "") => `GET ${target} HTTP/1.1\r\nHost: a\r\n${more}\r\n`;
const post = (more: string) => `POST / HTTP/1.1\r\nHost: a\r\n${more}\r\n\r\n`;
const CHUNKED = "Transfer-Encoding: chunked";
const ok = (text: string, more = "") =>
  `HTTP/1.1 200 OK\r\ncontent-length: ${text.length}\r\n${more}\r\n${text}`;

Deno.test("a request that could be read in two ways is refused, with all that follows it", () => {
  const refused: [string, number][] = [
    [post(`Content-Length: 5\r\n${CHUNKED}`) + "0\r\n\r\n", 400],
    [post("Content-Length: 0\r\nContent-Length: 0"), 400],
    ...["+1", "-1", "0x1", "1, 1", "1 1", "", "9".repeat(20)].map((
      length,
    ): [string, number] => [post(`Content-Length: ${length}`), 400]),
    ...["chunked, gzip", "chunked, chunked", "xchunked", "identity", "", "chunked\xa0"].map((
      coding,
    ): [string, number] => [post(`Transfer-Encoding: ${coding}`), 400]),
    [post("Transfer-Encoding: gzip, chunked"), 501],
    [`POST / HTTP/1.0\r\n${CHUNKED}\r\n\r\n0\r\n\r\n`, 400],
    ...["A : b", " A: b", "A: b\r\n c", "A: b\rC: d", "A: b\nC: d", "A: \0", ": b", "A", "Host: b"]
      .map((field): [string, number] => [post(field), 400]),
    ...[
      "1\nx\r\n",
      "1;a\nb\r\nx\r\n",
      "1\r\nxy\r\n",
      "1\r\nx\n\n",
      "0x1\r\nx\r\n",
      "-1\r\n",
      " 1\r\nx\r\n",
      "\r\n",
      `${"f".repeat(17)}\r\n`,
      `1;${"a".repeat(5000)}\r\nx\r\n`,
      "0\r\nA b\r\n\r\n",
    ].map((chunk): [string, number] => [`${post(CHUNKED)}${chunk}0\r\n\r\n`, 400]),
    ["GET / HTTP/1.1\r\n\r\n", 400],
    ["GET / HTTP/1.1\r\nHost: a/b@c\r\n\r\n", 400],
    [get("/a b"), 400],
    [get("a"), 400],
    ["\x16\x03\x01", 400],
    ["PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", 505],
    [get("/", `A: ${"b".repeat(64 << 10)}\r\n`), 431],
    [get("/", "A: b\r\n".repeat(256)), 431],
  ];
  for (const [request, status] of refused) {
    for (const size of [Infinity, request.length > 1000 ? 999 : 1]) {
      const { wire, exchanges } = serve(() => {});
      wire.feed(request + get("/smuggled"), size);
      assert.deepEqual([wire.statuses, wire.state], [[status], "ended"], JSON.stringify(request));
      assert.ok(exchanges.every(({ state }) => state === "aborted"));
    }
  }
});

Deno.test("pipelined requests are answered in order, and unread bodies are skipped", () => {
  const { wire, exchanges } = serve(() => {});
  const hidden = get("/hidden");
  wire.feed(`${get("/1")}\r\n${post(`Content-Length: ${hidden.length}`)}${hidden.slice(0, 9)}`);
  answer(exchanges[0]!);
  answer(exchanges[1]!);
  wire.feed(hidden.slice(9) + get("/3", "Connection: close\r\n") + get("/4"));
  answer(exchanges[2]!);
  assert.equal(wire.output, ok("/1") + ok("/") + ok("/3", "connection: close\r\n"));
  assert.deepEqual([exchanges.length, wire.state], [3, "ended"]);
});

Deno.test("a response is framed as its request and status allow", () => {
  const framed = (request: string, status: number, fields: string[] = []) => {
    const { wire } = serve((exchange) => {
      const writer = exchange.respond(status, "R", fields);
      writer.write(bytesOf("ab"));
      writer.write(bytesOf(""));
      writer.end();
    });
    return [wire.feed(request).output.replace(/^.*\r\n/, ""), wire.state];
  };
  assert.deepEqual(framed(get("/"), 200), [
    "transfer-encoding: chunked\r\n\r\n2\r\nab\r\n0\r\n\r\n",
    "open",
  ]);
  assert.deepEqual(framed(get("/"), 204), ["\r\n", "open"]);
  assert.deepEqual(framed("HEAD / HTTP/1.1\r\nHost: a\r\n\r\n", 200, ["Content-Length", "7"]), [
    "content-length: 7\r\n\r\n",
    "open",
  ]);
  const old = "GET / HTTP/1.0\r\nConnection: keep-alive\r\n\r\n";
  assert.deepEqual(framed(old, 200), ["connection: close\r\n\r\nab", "closed"]);
  assert.deepEqual(framed(old, 200, ["content-length", "2"]), [
    "content-length: 2\r\nconnection: keep-alive\r\n\r\nab",
    "open",
  ]);
  assert.deepEqual(framed(get("/"), 200, ["content-length", "1"]), ["", "closed"]);
  assert.deepEqual(framed(get("/"), 200, ["content-length", "3"]), [
    "content-length: 3\r\n\r\nab",
    "closed",
  ]);
});

Deno.test("a program's text cannot add a line to a head", () => {
  const { wire, exchanges } = serve(() => {});
  wire.feed(get("/"));
  for (const text of ["a\r\nb: c", "a\nb", "a\0", "a\u010a"]) {
    assert.throws(() => exchanges[0]!.respond(200, text, []), TypeError);
    assert.throws(() => exchanges[0]!.respond(200, "", ["a", text]), TypeError);
    assert.throws(() => exchanges[0]!.respond(200, "", [text, "a"]), TypeError);
  }
  assert.equal(wire.output, "");
});

Deno.test("100 Continue is sent when the body is asked for, and else the connection closes", async () => {
  const request = post("Expect: 100-continue\r\nContent-Length: 2");
  const { wire, exchanges } = serve(() => {});
  assert.equal(wire.feed(request).output, "");
  const body = readAll(exchanges[0]!.body);
  assert.deepEqual(wire.statuses, [100]);
  wire.feed("hi");
  assert.equal(await body, "hi");

  const refusing = serve().wire.feed(request);
  assert.deepEqual([refusing.output, refusing.state], [ok("/", "connection: close\r\n"), "ended"]);
});

Deno.test("a slow reader holds back its writer, in both directions", async () => {
  const { wire, exchanges } = serve(() => {});
  wire.feed(post("Content-Length: 100000000"));
  let fed = 0;
  for (; wire.reading; fed += 4096) wire.feed("x".repeat(4096));
  assert.equal(fed, 2 * HIGH_WATER_BYTES);
  await exchanges[0]!.body!.read();
  assert.ok(wire.reading);

  const flooded = serve();
  flooded.wire.hasRoom = false;
  flooded.wire.feed(get("/").repeat(4000));
  assert.deepEqual([flooded.exchanges.length, flooded.wire.reading], [1, false]);
  flooded.wire.hasRoom = true;
  flooded.connection.drained();
  assert.deepEqual([flooded.exchanges.length, flooded.wire.reading], [4000, true]);
});

Deno.test("a client that goes away aborts its request", async () => {
  const { wire, connection, exchanges } = serve(() => {});
  wire.feed(`${post("Content-Length: 9")}part`);
  connection.ended();
  await assert.rejects(readAll(exchanges[0]!.body), { code: "ECONNRESET" });
  assert.equal(exchanges[0]!.state, "aborted");
});

Deno.test("a silent or trickling client runs out of time, and a slow handler does not", () => {
  const after = (seconds: number, text: string, trickle = "", handle?: () => void) => {
    const { wire, connection } = serve(handle);
    wire.feed(text);
    for (let second = 0; second < seconds; second++) {
      connection.age(1000);
      wire.feed(trickle);
    }
    return [wire.statuses, wire.state];
  };
  assert.deepEqual(after(3, "GET /", "a"), [[], "open"]);
  assert.deepEqual(after(4, "GET /", "a"), [[408], "ended"]);
  assert.deepEqual(after(7, "GET /", "a"), [[408], "closed"]);
  assert.deepEqual(after(4, ""), [[], "closed"]);
  assert.deepEqual(after(2, get("/")), [[200], "closed"]);
  assert.deepEqual(after(6, post("Content-Length: 99"), "a", () => {}), [[408], "ended"]);
  assert.deepEqual(after(99, get("/"), "", () => {}), [[], "open"]);
});

Deno.test("the time for a head counts from its first byte", () => {
  const { wire, connection } = serve();
  wire.feed(get("/1"));
  connection.age(3000);
  wire.feed(get("/2").slice(0, 9));
  connection.age(1000);
  assert.deepEqual(wire.feed(get("/2").slice(9)).statuses, [200, 200]);
});

Deno.test("a body that was read in part does not hold up the next request", async () => {
  const { wire, exchanges } = serve(() => {});
  wire.feed(post("Content-Length: 200000") + "x".repeat(200_000) + get("/next"), 4096);
  await exchanges[0]!.body!.read(1);
  answer(exchanges[0]!);
  assert.equal(exchanges[1]!.head.target, "/next");
  await assert.rejects(exchanges[0]!.body!.read(), /dropped/);
});

Deno.test("a stopping server answers what was sent, and then closes", () => {
  const idle = serve();
  idle.wire.feed(get("/"));
  idle.connection.stop();
  assert.equal(idle.wire.state, "closed");
  for (const sent of [0, 9]) {
    const { wire, connection } = serve();
    wire.feed(get("/").slice(0, sent));
    connection.stop();
    wire.feed(get("/").slice(sent));
    assert.deepEqual([wire.output, wire.state], [ok("/", "connection: close\r\n"), "closed"]);
  }
});

Deno.test("a client finds the end of each kind of response", async () => {
  const cases: [string, string, [number, string], reusable: boolean][] = [
    ["GET", ok("ab"), [200, "ab"], true],
    ["GET", `HTTP/1.1 103 Hints\r\n\r\n${ok("ab")}`, [200, "ab"], true],
    ["GET", `HTTP/1.1 200\r\n${CHUNKED}\r\n\r\n1\r\na\r\n0\r\nA: b\r\n\r\n`, [200, "a"], true],
    ["HEAD", "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n", [200, ""], true],
    ["GET", "HTTP/1.1 304 Same\r\nContent-Length: 5\r\n\r\n", [304, ""], true],
    ["GET", "HTTP/1.0 200 OK\r\n\r\nall of it", [200, "all of it"], false],
    ["GET", ok("ab") + ok("unasked"), [200, "ab"], false],
  ];
  for (const [method, response, expected, reusable] of cases) {
    const asked = ask(method);
    asked.wire.feed(response).receiver.ended();
    assert.deepEqual([await asked.outcome, asked.released], [expected, reusable]);
  }
  for (
    const response of ["", ok("abc").slice(0, -1), "HTTP/1.1 100 Go\r\n\r\n".repeat(101) + ok("")]
  ) {
    const { wire, outcome } = ask();
    wire.feed(response).receiver.ended();
    await assert.rejects(outcome);
  }
});

const byteText = fc.uint8Array({ minLength: 1, maxLength: 40 }).map(textOf);

Deno.test("any chunks, cut anywhere, give the body that was sent", () =>
  fc.assert(
    fc.asyncProperty(fc.array(byteText), fc.integer({ min: 1, max: 99 }), async (chunks, size) => {
      const framed = chunks.map((chunk) => `${chunk.length.toString(16)};a=b\r\n${chunk}\r\n`);
      const { wire, exchanges } = serve(() => {});
      wire.feed(`${post(CHUNKED)}${framed.join("")}00\r\nSum: 1\r\n\r\n${get("/next")}`, size);
      const { body } = exchanges[0]!;
      assert.deepEqual([await readAll(body), body!.trailers], [chunks.join(""), ["Sum", "1"]]);
      answer(exchanges[0]!);
      assert.equal(exchanges[1]!.head.target, "/next");
    }),
    { ...SEEDED, numRuns: 300 },
  ));

/** `valid`, with a few pieces replaced. */
function damaged(valid: string) {
  const insertion = fc.oneof(
    byteText,
    fc.constantFrom("", "\r", "\n", "\r\n", " ", ":", "0", "f", `${CHUNKED}\r\n`),
  );
  const edit = fc.tuple(fc.nat(valid.length), fc.nat(5), insertion);
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) =>
    edits.reduce(
      (text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut),
      valid,
    )
  );
}

const CHUNKS = "3;x\r\nabc\r\n0\r\nA: b\r\n\r\n";

Deno.test("damaged requests end in answers or an error, the same however they are cut", () =>
  fc.assert(
    fc.asyncProperty(
      damaged(`${post(CHUNKED)}${CHUNKS}${post("Content-Length: 2")}ab${get("/")}`),
      async (text) => {
        const outputs = [];
        for (const size of [Infinity, 1]) {
          const { wire, connection } = serve((exchange) =>
            readAll(exchange.body).then((body) => answer(exchange, body), () => {})
          );
          wire.feed(text, size);
          for (let turn = 0; turn < 60; turn++) await undefined;
          connection.ended();
          assert.equal(wire.state, "closed");
          outputs.push(wire.output);
        }
        assert.equal(outputs[0], outputs[1]);
      },
    ),
    SEEDED,
  ));

Deno.test("damaged responses end in a body or an error", () =>
  fc.assert(
    fc.asyncProperty(
      damaged(`HTTP/1.1 100 Go\r\n\r\nHTTP/1.1 200 OK\r\n${CHUNKED}\r\n\r\n${CHUNKS}`),
      fc.integer({ min: 1, max: 99 }),
      async (text, size) => {
        const { wire, outcome } = ask();
        wire.feed(text, size).receiver.ended();
        await outcome.catch((error) => assert.match(error.code, /^(HPE_|ECONNRESET)/));
        assert.equal(wire.state, "closed");
      },
    ),
    SEEDED,
  ));
