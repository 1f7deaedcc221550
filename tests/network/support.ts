// Servers and clients on the host's loopback, and crashes of the machine's servers.

import { setTimeout as sleep } from "node:timers/promises";
import { type Machine, Root } from "../../mod.ts";

const hostname = "127.0.0.1";

export function freePort(): number {
  using listener = Deno.listen({ hostname, port: 0 });
  return listener.addr.port;
}

/** Sends back what it gets, and counts its connections. */
export function echoServer(): { port: number; connections: number } & Disposable {
  const listener = Deno.listen({ hostname, port: 0 });
  const server = {
    port: listener.addr.port,
    connections: 0,
    [Symbol.dispose]: () => listener.close(),
  };
  (async () => {
    for await (const stream of listener) {
      server.connections++;
      stream.readable.pipeTo(stream.writable).catch(() => {});
    }
  })();
  return server;
}

/** Sends `data` to a port of the host, ends the output, and gives all that comes back. */
export async function exchange(port: number, data: Uint8Array): Promise<Uint8Array> {
  const stream = await Deno.connect({ hostname, port });
  const send = async (): Promise<void> => {
    for (let at = 0; at < data.length;) at += await stream.write(data.subarray(at));
    await stream.closeWrite();
  };
  return (await Promise.all([new Response(stream.readable).bytes(), send()]))[0];
}

/** Waits until an echo server in the machine answers. On a loaded host it may be slow to start. */
export async function untilEchoing(port: number): Promise<void> {
  for (const deadline = Date.now() + 300_000; Date.now() < deadline; await sleep(50)) {
    if ((await exchange(port, Uint8Array.of(1)).catch(() => [])).length === 1) return;
  }
  throw new Error(`nothing answers on port ${port}`);
}

/** Crashes each of `servers` in turn, after every so many calls in the machine, until `work` ends. */
export async function crashDuring<Result>(
  work: Promise<Result>,
  machine: Machine,
  servers: string[],
  calls: number,
): Promise<Result> {
  let ended = false;
  work.finally(() => ended = true).catch(() => {});
  for (let next = machine.stats().ipcCalls! + calls, turn = 0; !ended; await sleep(1)) {
    if (machine.stats().ipcCalls! < next) continue;
    const name = servers[turn++ % servers.length]!;
    await machine.connect(Root, "root").crash({ name }).catch(() => {});
    next = machine.stats().ipcCalls! + calls;
  }
  return await work;
}
