// A small `Deno.serve` program at 16 connections, in Deno and in SOS behind `--publish`.
//
// The two take turns under the same client, which checks every answer. The first turn warms them up
// and does not count. The client shares the host's cores with the server.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { freePort } from "../network/support.ts";
import { SOS } from "../support/cli.ts";
import { median, printTable } from "./figures.ts";

const CONNECTIONS = 16;
const ROUNDS = 5;
const ROUND_MILLISECONDS = 3000;
const LIMIT_MILLISECONDS = 300_000;
const PROGRAM = fileURLToPath(new URL("http/hello.ts", import.meta.url));
const REQUEST = new TextEncoder().encode(
  "GET / HTTP/1.1\r\nHost: localhost\r\nAccept: */*\r\n\r\n",
);

async function askUntil(port: number, deadline: number, latencies: number[]): Promise<void> {
  using connection = await Deno.connect({ hostname: "127.0.0.1", port });
  const buffer = new Uint8Array(1024);
  const decoder = new TextDecoder();
  for (let start = performance.now(); start < deadline; start = performance.now()) {
    await connection.write(REQUEST);
    let answer = "";
    while (!answer.endsWith("\r\n\r\nHello, world")) {
      const count = await connection.read(buffer);
      assert.ok(count, "the server closed the connection");
      answer += decoder.decode(buffer.subarray(0, count));
    }
    assert.ok(answer.startsWith("HTTP/1.1 200 "));
    latencies.push(performance.now() - start);
  }
}

async function measure(port: number): Promise<{ rate: number; p99: number }> {
  const latencies: number[] = [];
  const start = performance.now();
  const ask = () => askUntil(port, start + ROUND_MILLISECONDS, latencies);
  await Promise.all(Array.from({ length: CONNECTIONS }, ask));
  const rate = latencies.length / (performance.now() - start) * 1000;
  return { rate, p99: latencies.sort((a, b) => a - b)[Math.floor(latencies.length * 0.99)]! };
}

async function untilServing(port: number, signal: AbortSignal): Promise<void> {
  const ask = () => fetch(`http://127.0.0.1:${port}`, { signal }).then((answer) => answer.text());
  while (!await ask().catch(() => "")) await sleep(100, undefined, { signal });
}

export async function run(): Promise<void> {
  const ports = [freePort(), freePort()];
  const signal = AbortSignal.timeout(LIMIT_MILLISECONDS);
  const servers = [
    [Deno.execPath(), "run", "-qA", PROGRAM, `${ports[0]}`],
    [...SOS, "run", "--publish", `${ports[1]}:80`, PROGRAM, "80"],
  ].map(([program, ...args]) =>
    new Deno.Command(program!, { args, signal, stdin: "null" }).spawn()
  );
  try {
    for (const port of ports) await untilServing(port, signal);
    const rounds = ports.map((): { rate: number; p99: number }[] => []);
    for (let round = 0; round <= ROUNDS; round++) {
      for (const [side, port] of ports.entries()) rounds[side]!.push(await measure(port));
    }
    const [rates, tails] = (["rate", "p99"] as const).map((figure) =>
      rounds.map((side) => median(side.slice(1).map((round) => round[figure])))
    );
    printTable(
      ["Server", "Requests a second", "99th percentile"],
      ["Deno", "SOS"].map((
        name,
        side,
      ) => [name, rates![side]!.toFixed(0), `${tails![side]!.toFixed(1)} ms`]),
    );
    console.log(
      `\nSOS / Deno is ${(rates![1]! / rates![0]!).toFixed(2)}. The aim is 0.2 at least.`,
    );
  } finally {
    for (const server of servers) server.kill("SIGKILL");
  }
}
