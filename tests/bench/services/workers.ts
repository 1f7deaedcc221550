// The services as plain Deno workers.

import { report, SERVICE_COUNT } from "./load.ts";

const baseBytes = Deno.memoryUsage().rss;
const services = Array.from({ length: SERVICE_COUNT }, () => {
  const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
  const waiting: ((answer: unknown) => void)[] = [];
  worker.onmessage = ({ data }) => data.flood ? worker.postMessage(data) : waiting.shift()!(data);
  return { worker, waiting };
});
await report({
  echo(service, text) {
    const { worker, waiting } = services[service]!;
    worker.postMessage({ text });
    return new Promise((resolve) => waiting.push(resolve));
  },
  restarts: () => 0,
  misbehave: (service, vice) => services[service]!.worker.postMessage({ vice }),
}, baseBytes);
