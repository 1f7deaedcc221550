// @ts-nocheck: a test, written without types
// The network server in a real worker under the real kernel. These tests know only its protocol, so
// they also judge a replacement.

import assert from "node:assert/strict";
import { Errno } from "../../libsos/abi/errno.ts";
import { Poll } from "../../libsos/linux/file.ts";
import { LOOPBACK_IPV4 } from "../../libsos/network/address.ts";
import { BUFFER_BYTES, readNotices } from "../../libsos/network/notices.ts";
import { Batch } from "../../libsos/network/parcels.ts";
import { Network } from "../../libsos/protocol/network.ts";
import { Root } from "../../libsos/protocol/root.ts";
import { onDemandServers } from "../../system/plan.ts";
import { startServers, systemUnderTest } from "../../tests/support/machine.ts";

const encode = (text) => new TextEncoder().encode(text);

Deno.test("the network server", async (t) => {
  // A replacement is listed, and so is started anyway.
  const unlisted = onDemandServers(systemUnderTest.servers).filter(({ name }) =>
    name === "network"
  );
  await using machine = await startServers({ servers: ["timer", ...unlisted], clock: "virtual" });
  const network = machine.connect(Network, "network");
  let lastSerial = 1e9;
  let lastPort = 8000;

  const change = (socket) => ({ socket, serial: ++lastSerial, step: 0 });
  const open = async (stream = true, namespace = 0) =>
    (await network.open({ owner: { namespace, program: 0 }, uid: 0, ipv6: false, stream })).result;
  const bind = async (socket, to) =>
    (await network.bind({ ...change(socket), to, privileged: false })).result;
  const noticeOf = async (socket) =>
    readNotices((await network.status({ socket })).notices).find(({ subject }) =>
      subject === socket
    );

  async function listening() {
    const [listener, to] = [await open(), { address: LOOPBACK_IPV4, port: ++lastPort }];
    assert.equal(await bind(listener, to), 0);
    await network.listen({ ...change(listener), backlog: 8 });
    return { listener, to };
  }

  async function connected() {
    const [{ listener, to }, client] = [await listening(), await open()];
    assert.equal((await network.connect({ ...change(client), to })).result, -Errno.EINPROGRESS);
    return { client, server: (await network.accept(change(listener))).result };
  }

  async function received(socket) {
    const into = new Uint8Array((await noticeOf(socket)).arrived);
    await network.receive({ socket, position: 0, into });
    return new TextDecoder().decode(into);
  }

  await t.step("bytes arrive in order, alone or in a batch, and then the end does", async () => {
    const { client, server } = await connected();
    await network.send({ ...change(client), data: encode("one ") });
    const batch = new Batch();
    batch.open(client).append("two");
    batch.open(server).append("back");
    const { results } = await network.sendBatch({ serial: ++lastSerial, batch: batch.take() });
    assert.deepEqual(results, [3, 4]);
    await network.shutdown({ ...change(client), how: 1 });
    assert.deepEqual([await received(server), await received(client)], ["one two", "back"]);
    assert((await noticeOf(server)).events & Poll.readHangUp);
  });

  await t.step("a port has one listener, and each namespace has its own ports", async () => {
    const { to } = await listening();
    assert.equal(await bind(await open(), to), -Errno.EADDRINUSE);
    const stranger = await open(true, 1);
    await network.connect({ ...change(stranger), to });
    assert.equal((await network.takeError(change(stranger))).result, Errno.ECONNREFUSED);
    assert.equal(await bind(await open(true, 1), to), 0);
  });

  await t.step("a writer is held back until the reader has freed bytes", async () => {
    const { client, server } = await connected();
    const send = async () =>
      (await network.sendLent({ ...change(client), data: new Uint8Array(1 << 20) })).result;
    assert.deepEqual([await send(), await send()], [BUFFER_BYTES, -Errno.EAGAIN]);
    await network.consume({ socket: server, position: 5000 });
    assert.equal(await send(), 5000);
  });

  await t.step("a connection outlives a crash, and a change is still made once", async () => {
    const { client, server } = await connected();
    const request = { ...change(client), data: encode("once") };
    await network.send(request);
    await machine.connect(Root, "root").crash({ name: "network" });
    assert.equal((await network.send(request)).result, 4);
    assert.equal(await received(server), "once");
    assert.equal(machine.stats().restarts, 1);
  });

  await t.step("only localhost resolves while nothing is allowed", async () => {
    const resolve = (name) => network.resolve({ owner: { namespace: 0, program: 0 }, name });
    assert((await resolve("localhost")).addresses.includes("127.0.0.1"));
    await assert.rejects(resolve("a.test"), { code: Errno.ENOENT });
  });
});
