// The roles of actors.c, for a worker.

import { boot, type CapPointer, connect, Failure, Frames, handle, serve, Timer } from "libsos";
import { STEP_NANOSECONDS } from "../../host/worker/image.ts";
import { Edf, now } from "../../libsos/time/mod.ts";
import { Work } from "./protocols.ts";
import { offsetOf, type Role, type Script, SCRIPT_FIELDS } from "./script.ts";

export interface ActorConfig {
  role: Role;
  /** Where its script is. */
  frames: CapPointer;
  offset: number;
}

const { role, frames, offset } = boot.config as ActorConfig;
const memory = connect(Frames, frames);

function readScript(): Script {
  const words = new BigInt64Array(SCRIPT_FIELDS.length);
  memory.read({ offset, into: new Uint8Array(words.buffer) });
  return Object.fromEntries(SCRIPT_FIELDS.map((name, at) => [name, Number(words[at])])) as Script;
}

const script = readScript();
const { start, period, cost } = script;
const target = script.target as CapPointer;

function tally(counts: boolean, misses: boolean): void {
  const words = BigInt64Array.of(BigInt(script.count += +counts), BigInt(script.misses += +misses));
  memory.write({ offset: offset + offsetOf("count"), from: new Uint8Array(words.buffer) });
}

function work(nanoseconds: number): void {
  for (let left = nanoseconds; left > 0;) left -= STEP_NANOSECONDS;
}

const roles: Record<Role, () => void> = {
  spin() {
    for (;; tally(true, false)) work(cost);
  },

  bursts() {
    for (const timer = connect(Timer, target);;) {
      work(Math.random() * cost);
      timer.sleep({ nanoseconds: Math.floor(Math.random() * period) });
    }
  },

  periodic() {
    const timer = connect(Timer, target);
    for (let release = start;; release = Math.max(release + period, now())) {
      timer.sleepUntil({ deadline: release });
      work(readScript().cost);
      tally(true, now() > release + period);
    }
  },

  edf() {
    for (const scheduler = connect(Edf, target);;) {
      const { deadline } = scheduler.next();
      work(cost);
      tally(true, now() > deadline);
    }
  },

  client() {
    for (const server = connect(Work, target);;) {
      try {
        server.run({ nanoseconds: cost });
        tally(true, false);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        tally(false, true);
      }
    }
  },

  server() {
    serve([handle(Work, { run: ({ nanoseconds }) => work(nanoseconds) })], { endpoint: target });
  },
};

roles[role]();
