// A native server that takes its core from the guest at set times.

import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { capability } from "../../libsos/ipc/boot.ts";
import { handle } from "../../libsos/ipc/handlers.ts";
import { serve } from "../../libsos/ipc/serve.ts";
import { Timer } from "../../libsos/protocol/timer.ts";
import { port } from "../../libsos/worker/port.ts";
import { Hog } from "./protocols.ts";

const timer = connectAsync(Timer, capability("timer"));
let pattern: { period: number; spins: number[]; turns?: number } | undefined;

async function follow(mine: NonNullable<typeof pattern>): Promise<void> {
  const { period, spins, turns = Infinity } = pattern = mine;
  const first = Math.ceil(port.now() / period);
  for (let turn = first; spins.length > 0 && turn < first + turns; turn++) {
    await timer.sleepUntil({ deadline: turn * period });
    if (pattern !== mine) return;
    const end = turn * period + spins[turn % spins.length]!;
    while (port.now() < end);
  }
}

serve([handle(Hog, { follow: (request) => void follow(request) })]);
