// A native server that types numbered lines at the guest's console, and times their echoes.

import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { capability } from "../../libsos/ipc/boot.ts";
import { handle } from "../../libsos/ipc/handlers.ts";
import { serve } from "../../libsos/ipc/serve.ts";
import { Timer } from "../../libsos/protocol/timer.ts";
import { Guest } from "../../libsos/protocol/vmm.ts";
import { port } from "../../libsos/worker/port.ts";
import { Pinger } from "./protocols.ts";

const timer = connectAsync(Timer, capability("timer"));
const guest = connectAsync(Guest, capability("linux"));

/** Like packets, the lines come on time whether or not the earlier ones have been answered. */
async function send(start: number, count: number, gap: number): Promise<void> {
  for (let number = 0; number < count; number++) {
    await timer.sleepUntil({ deadline: start + number * gap });
    void guest.write({ data: new TextEncoder().encode(`${number}\n`) });
  }
}

async function* lines(): AsyncGenerator<string> {
  for (let rest = "";;) {
    const { data } = await guest.read({ wait: true });
    const parts = (rest + new TextDecoder().decode(data)).split("\n");
    rest = parts.pop()!;
    yield* parts;
  }
}

serve([handle(Pinger, {
  async ping({ count, gap }) {
    while ((await guest.read({ wait: false })).data.length > 0);
    const start = port.now() + gap;
    void send(start, count, gap);
    const latencies: number[] = [];
    for await (const line of lines()) {
      if (latencies.push(port.now() - start - Number(line) * gap) === count) break;
    }
    const mean = Math.round(latencies.reduce((sum, latency) => sum + latency) / count);
    return { worst: Math.max(...latencies), mean };
  },
})]);
