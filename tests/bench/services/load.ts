// The load that both sides get: a request every 2 ms, to each harmless service in turn.

export const SERVICE_COUNT = 50;
/** What the first three services do when they are told to. */
const VICES = ["spin", "leak", "flood"] as const;
const INTERVAL_MILLISECONDS = 2;
const WARM_UP_REQUESTS = 2000;
const REQUESTS = 5000;

export type Vice = typeof VICES[number];

export interface Services {
  echo(service: number, text: string): Promise<unknown>;
  misbehave(service: number, vice: Vice): void;
  restarts(): number;
}

/** Latencies are in milliseconds. */
export interface Figures {
  calm: number;
  troubled: number;
  bytesEach: number;
  restarts: number;
}

const clock = (): number => performance.timeOrigin + performance.now();

/**
 * A latency counts from when its request was made, by a thread that does nothing else. So a stall of
 * this thread is not hidden, and the host's timers, which are a millisecond coarse, add nothing.
 */
async function percentile99(services: Services, pacer: Worker, count: number): Promise<number> {
  const latencies: Promise<number>[] = [];
  await new Promise<void>((resolve) => {
    pacer.onmessage = ({ data: made }) => {
      const service = VICES.length + latencies.length % (SERVICE_COUNT - VICES.length);
      const answered = services.echo(service, "hello").then(() => clock() - made);
      if (latencies.push(answered) === count) resolve();
    };
    pacer.postMessage({ count, interval: INTERVAL_MILLISECONDS });
  });
  return (await Promise.all(latencies)).sort((a, b) => a - b)[Math.floor(count * 0.99)]!;
}

/** `baseBytes` is what the process holds without the services. */
export async function report(services: Services, baseBytes: number): Promise<void> {
  await Promise.all(Array.from({ length: SERVICE_COUNT }, (_, index) => services.echo(index, "")));
  const pacer = new Worker(new URL("./pacer.ts", import.meta.url), { type: "module" });
  await percentile99(services, pacer, WARM_UP_REQUESTS);
  const calm = await percentile99(services, pacer, REQUESTS);
  const bytesEach = (Deno.memoryUsage().rss - baseBytes) / SERVICE_COUNT;
  VICES.forEach((vice, service) => services.misbehave(service, vice));
  const troubled = await percentile99(services, pacer, REQUESTS);
  const restarts = services.restarts();
  console.log(JSON.stringify({ calm, troubled, bytesEach, restarts } satisfies Figures));
  Deno.exit();
}
