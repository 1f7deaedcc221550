// The load that both sides get: a request each millisecond, to each harmless service in turn.

import { setTimeout as sleep } from "node:timers/promises";

export const SERVICE_COUNT = 50;
/** What the first three services do when they are told to. */
const VICES = ["spin", "leak", "flood"] as const;
const WARM_UP_REQUESTS = 3000;
const REQUESTS = 10_000;

export type Vice = typeof VICES[number];

export interface Services {
  echo(service: number, text: string): Promise<unknown>;
  misbehave(service: number, vice: Vice): void;
}

/** Latencies are in milliseconds. */
export interface Figures {
  calm: number;
  troubled: number;
  bytesEach: number;
}

/** A latency counts from when its request was due, so a stall of the sender is not hidden. */
async function percentile99(services: Services, count: number): Promise<number> {
  const latencies: Promise<number>[] = [];
  const start = performance.now();
  for (let index = 0; index < count; index++) {
    const due = start + index;
    while (performance.now() < due) await sleep(0);
    const service = VICES.length + index % (SERVICE_COUNT - VICES.length);
    latencies.push(services.echo(service, "hello").then(() => performance.now() - due));
  }
  return (await Promise.all(latencies)).sort((a, b) => a - b)[Math.floor(count * 0.99)]!;
}

/** `baseBytes` is what the process holds without the services. */
export async function report(services: Services, baseBytes: number): Promise<void> {
  await Promise.all(Array.from({ length: SERVICE_COUNT }, (_, index) => services.echo(index, "")));
  await percentile99(services, WARM_UP_REQUESTS);
  const calm = await percentile99(services, REQUESTS);
  const bytesEach = (Deno.memoryUsage().rss - baseBytes) / SERVICE_COUNT;
  VICES.forEach((vice, service) => services.misbehave(service, vice));
  const troubled = await percentile99(services, REQUESTS);
  console.log(JSON.stringify({ calm, troubled, bytesEach } satisfies Figures));
  Deno.exit();
}
