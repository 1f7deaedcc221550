import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Conversation } from "./conversation.ts";

const encode = (text: string) => new TextEncoder().encode(text);
const GET = "GET / HTTP/1.1\r\nHost: a\r\n\r\n";
const OK = "HTTP/1.1 200 OK\r\n";

/** Each is a request and its whole response, by RFC 9112's rules for a body's length. */
const EXCHANGES = [
  [GET, `${OK}Content-Length: 4\r\n\r\n\r\n\r\n`],
  [GET, `${OK}transfer-encoding: chunked\r\n\r\n3;x=1\r\n0\r\n\r\n0\r\nA: b\r\n\r\n`],
  [GET, "HTTP/1.1 304 Not Modified\r\nContent-Length: 9\r\n\r\n"],
  [GET, `HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 204 No Content\r\n\r\n`],
  ["HEAD / HTTP/1.1\r\n\r\n", `${OK}Content-Length: 9\r\n\r\n`],
  [
    `POST / HTTP/1.1\r\nContent-Length: ${GET.length}\r\n\r\n${GET}`,
    `${OK}Content-Length: 0\r\n\r\n`,
  ],
] as const;

function piecesOf(text: string, size: number): Uint8Array[] {
  return text.match(new RegExp(`.{1,${size}}`, "gs"))!.map(encode);
}

Deno.test("an answer is owed from a request's first byte to its response's last", () => {
  for (const size of [1, 2, 7, 1000]) {
    const conversation = new Conversation();
    for (const [request, response] of EXCHANGES) {
      for (const piece of piecesOf(request, size)) {
        conversation.fromClient(piece);
        assert.ok(conversation.isAnswerOwed, request);
      }
      for (const piece of piecesOf(response, size)) {
        assert.ok(conversation.isAnswerOwed, response);
        assert.equal(conversation.toClient(piece), piece);
      }
      assert.ok(conversation.isHttp && !conversation.isAnswerOwed, response);
    }
  }
});

Deno.test("only the last response of an ending conversation tells the client to close", () => {
  const head = `${OK}Content-Length: 2\r\n`;
  for (const size of [1, 5, 1000]) {
    const conversation = new Conversation();
    conversation.ending = true;
    conversation.fromClient(encode(GET + GET));
    const sent = piecesOf(`${head}\r\n\r\n`.repeat(2), size)
      .map((piece) => new TextDecoder().decode(conversation.toClient(piece)));
    assert.equal(sent.join(""), `${head}\r\n\r\n${head}connection: close\r\n\r\n\r\n`);
  }
});

Deno.test("in another protocol, an answer is owed while the client spoke last", () => {
  const upgrade = [GET, "HTTP/1.1 101 Switching Protocols\r\n\r\n"];
  for (const [request, response] of [["GET key\r\n", "$-1\r\n"], ["\0\0\0\b", "N"], upgrade]) {
    const conversation = new Conversation();
    conversation.fromClient(encode(request!));
    assert.ok(conversation.isAnswerOwed);
    conversation.toClient(encode(response!));
    assert.ok(!conversation.isHttp && !conversation.isAnswerOwed);
  }
});

Deno.test("any bytes pass unchanged, and never make it throw", () => {
  const words = [
    GET,
    OK,
    "\r\n",
    "\n",
    "content-length:",
    "transfer-encoding:",
    "-1",
    "f",
    "9e99",
    "0",
  ];
  const text = fc.array(fc.oneof(fc.constantFrom(...words), fc.string({ unit: "binary" })));
  const passes = (turns: [boolean, string[]][]): void => {
    const conversation = new Conversation();
    for (const [isClient, parts] of turns) {
      const bytes = encode(parts.join(""));
      if (isClient) conversation.fromClient(bytes);
      else assert.equal(conversation.toClient(bytes), bytes);
    }
  };
  fc.assert(fc.property(fc.array(fc.tuple(fc.boolean(), text)), passes), { seed: 1, numRuns: 500 });
});
