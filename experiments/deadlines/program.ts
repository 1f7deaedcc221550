// A program of a random system.

import {
  args,
  connect,
  connectAsync,
  Failure,
  nextJob,
  SYSTEM_CALLS,
  Timer,
} from "../../libsos/mod.ts";
import { now } from "../../libsos/time/clock.ts";
import { burn, type ProgramRole, WORK } from "./roles.ts";

/** Long enough for the timer server to wake a program, and for that to make its call. */
const LEAD = 8_000;
const SLEEPERS_OF_A_HOG = 6;

const role: ProgramRole = JSON.parse(args[0]!);
const { start, period } = role;
const timer = connect(Timer, SYSTEM_CALLS);
const servers = role.requests.map((index) => connect(WORK[index]!, SYSTEM_CALLS));

function job(): void {
  const share = role.burn / (servers.length + 1);
  burn(share);
  for (const server of servers) {
    try {
      server.work();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
    }
    burn(share);
  }
}

function nextRelease(): number {
  return start + Math.max(0, Math.ceil((now() + 2 * LEAD - start) / period)) * period;
}

async function hog(): Promise<never> {
  while (true) {
    const deadline = nextRelease();
    const sleep = () => connectAsync(Timer, SYSTEM_CALLS).sleepUntil({ deadline });
    const sleeps = Array.from({ length: SLEEPERS_OF_A_HOG }, sleep);
    timer.sleepUntil({ deadline: deadline - LEAD });
    do {
      for (const server of servers) await Promise.try(() => server.work()).catch(() => {});
      burn(role.burn);
    } while (now() < deadline + period / 2);
    await Promise.all(sleeps);
  }
}

if (role.kind === "end") timer.sleepUntil({ deadline: start });
if (role.kind === "hog") await hog();
while (role.kind === "task") {
  nextJob();
  job();
}
for (let deadline = start; role.kind === "sleeper"; deadline += period) {
  timer.sleepUntil({ deadline });
  job();
}
while (role.kind === "unruly") {
  timer.sleepUntil({ deadline: nextRelease() - role.burn });
  for (let count = 0; count < 3; count++) job();
}
