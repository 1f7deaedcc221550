// The server's logic, without a machine. tests/network compares whole programs with Linux.

import assert from "node:assert/strict";
import { Errno, type Failure } from "../../libsos/abi/errno.ts";
import { Poll } from "../../libsos/linux/file.ts";
import {
  formatAddress,
  LOOPBACK_IPV4,
  LOOPBACK_IPV6,
  parseAddress,
} from "../../libsos/network/address.ts";
import { BATCH_BYTES, BUFFER_BYTES, readNotices } from "../../libsos/network/notices.ts";
import { Batch, readParcels } from "../../libsos/network/parcels.ts";
import { FakeCaller } from "../../tests/support/fake_caller.ts";
import { Announcer, type Outcome } from "./calls/announcer.ts";
import { networkCalls } from "./calls/mod.ts";
import { answerQuery } from "./names/dns.ts";
import { JOURNAL_BYTES, MAX_GUEST_SOCKETS, State } from "./state.ts";

const to = { address: LOOPBACK_IPV4, port: 8000 };

class Rig {
  readonly #retained: Uint8Array;
  state: State;

  constructor(sockets = 8) {
    this.#retained = new Uint8Array(JOURNAL_BYTES + sockets * BUFFER_BYTES);
    this.state = new State(this.#retained);
  }

  /** Each call is followed by a crash, so all that matters must have been saved. */
  call(method: string, request: object, crashes = true): Outcome & { results?: number[] } {
    const calls = networkCalls(this.state, new Announcer(this.state, new Uint8Array(BATCH_BYTES)));
    const caller = new FakeCaller();
    const handler = calls[method as "status"];
    const answer = handler({ serial: caller.serial, step: 0, ...request } as never, caller);
    this.state.journal.commit();
    if (crashes) this.state = new State(this.#retained);
    return answer as Outcome;
  }

  open(namespace = 0): number {
    const owner = { namespace, program: 0 };
    return this.call("open", { owner, uid: 0, ipv6: false, stream: true }, false).result;
  }

  listener(namespace = 0): number {
    const socket = this.open(namespace);
    assert.equal(this.call("bind", { socket, to }).result, 0);
    this.call("listen", { socket, backlog: 0 });
    return socket;
  }

  client(namespace = 0): number {
    const socket = this.open(namespace);
    assert.equal(this.call("connect", { socket, to }).result, -Errno.EINPROGRESS);
    return socket;
  }

  notice(socket: number) {
    return readNotices(this.call("status", { socket }).notices)[0]!;
  }
}

Deno.test("a change that is asked for again is made once, step by step", () => {
  const rig = new Rig();
  const [listener, socket] = [rig.listener(), rig.client()];
  const accept = { socket: listener, serial: 1e9 };
  const server = rig.call("accept", accept).result;
  assert.equal(rig.call("accept", accept).result, server);
  for (const step of [0, 3, 0, 3]) {
    assert.equal(
      rig.call("send", { socket, serial: 2e9, step, data: new Uint8Array(3) }).result,
      3,
    );
  }
  assert.equal(rig.notice(server).arrived, 6);
});

Deno.test("a batch that is asked for again is sent once, and gives the same results", () => {
  const rig = new Rig();
  const listener = rig.listener();
  const connected = () => ({
    client: rig.client(),
    server: rig.call("accept", { socket: listener }).result,
  });
  const [open, full] = [connected(), connected()];
  rig.call("send", { socket: full.client, data: new Uint8Array(BUFFER_BYTES - 2) });
  const parcels = new Batch();
  for (const socket of [open.client, full.client, full.client, 999]) {
    parcels.open(socket).append("four");
  }
  const request = { serial: 1e9, batch: parcels.take() };
  for (let count = 0; count < 2; count++) {
    assert.deepEqual(rig.call("sendBatch", request).results, [4, 2, -Errno.EAGAIN, -Errno.EBADF]);
  }
  assert.deepEqual([open, full].map(({ server }) => rig.notice(server).arrived), [4, BUFFER_BYTES]);
});

Deno.test("a client waits while the backlog is full, and is refused if the listener closes", () => {
  const rig = new Rig();
  const listener = rig.listener();
  const [first, second, third] = [rig.client(), rig.client(), rig.client()];
  const isConnected = (socket: number): boolean => (rig.notice(socket).events & Poll.out) !== 0;
  assert.deepEqual([first, second].map(isConnected), [true, false]);
  rig.call("accept", { socket: listener });
  assert.deepEqual([second, third].map(isConnected), [true, false]);
  rig.call("close", { socket: listener, position: 0 });
  assert.deepEqual(
    [first, second, third].map((socket) => rig.notice(socket).error),
    [0, Errno.ECONNRESET, Errno.ECONNREFUSED],
  );
});

Deno.test("a writer is held back until the reader has freed bytes", () => {
  const rig = new Rig();
  const [listener, socket] = [rig.listener(), rig.client()];
  const server = rig.call("accept", { socket: listener }).result;
  const send = (): number => rig.call("send", { socket, data: new Uint8Array(1 << 20) }).result;
  assert.deepEqual([send(), send()], [BUFFER_BYTES, -Errno.EAGAIN]);
  rig.call("consume", { socket: server, position: 5000 });
  assert.equal(send(), 5000);
});

Deno.test("each namespace has its own loopback and its own quota", () => {
  const rig = new Rig(MAX_GUEST_SOCKETS + 10);
  rig.listener(1);
  assert.equal(rig.notice(rig.client(2)).error, Errno.ECONNREFUSED);
  rig.listener(2);
  for (let count = 1; count < MAX_GUEST_SOCKETS; count++) assert(rig.open(1) > 0);
  assert.equal(rig.open(1), -Errno.ENFILE);
  assert(rig.open(2) > 0);
});

/** A seeded source of numbers below `limit`. */
function randomFrom(seed: number): (limit: number) => number {
  return (limit) => (seed = Math.imul(seed, 1664525) + 1013904223 >>> 0, (seed >>> 8) % limit);
}

Deno.test("a damaged DNS query is answered or ignored", () => {
  const question = [1, 97, 4, ...new TextEncoder().encode("test"), 0, 0, 1, 0, 1];
  const query = Uint8Array.of(7, 7, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, ...question);
  const resolve = (name: string): string[] =>
    name === "a.test" ? [LOOPBACK_IPV4, LOOPBACK_IPV6] : [];
  assert.deepEqual([...answerQuery(query, resolve)!.subarray(-6)], [0, 4, 127, 0, 0, 1]);
  const random = randomFrom(1);
  for (let round = 0; round < 5000; round++) {
    const damaged = query.slice(0, query.length - random(2) * random(query.length));
    damaged[random(query.length)] = random(256);
    const answer = answerQuery(damaged, resolve);
    if (answer) assert.deepEqual(answer.subarray(0, 2), damaged.subarray(0, 2));
  }
});

Deno.test("a damaged batch is read within its bounds, or refused", () => {
  const batch = new Batch();
  for (const text of ["one", "", "three"]) batch.open(7).append(text);
  const whole = batch.take();
  const random = randomFrom(3);
  let refused = 0;
  for (let round = 0; round < 2000; round++) {
    const damaged = whole.slice(0, whole.length - random(2) * random(whole.length));
    damaged[random(whole.length)] = random(256);
    try {
      for (const { subject, detail, bytes } of readParcels(damaged)) {
        batch.open(subject, detail).append(bytes);
      }
      assert.equal(batch.take().length, damaged.length);
    } catch (error) {
      assert.equal((error as Failure).code, Errno.EINVAL);
      refused++;
    }
  }
  assert(refused > 100 && refused < 1900);
});

Deno.test("IPv6 addresses are read and written as the URL standard does", () => {
  const random = randomFrom(2);
  const parts = ["0", "0", "0", "1", "a0", "100", "", "1.2.3.4", "12345", "g"];
  let valid = 0;
  for (let round = 0; round < 20_000; round++) {
    const groups = Array.from({ length: 3 + random(7) }, () => parts[random(7 + random(4))]);
    const text = groups.join(":");
    const address = parseAddress(text);
    assert.equal(address && `[${formatAddress(address)}]`, URL.parse(`x://[${text}]`)?.host, text);
    if (address) valid++;
  }
  assert(valid > 1000);
});
