// node:timers/promises

import { now } from "../../program/loop/loop.ts";
import * as timers from "../../program/loop/timeouts.ts";
import { onAbort } from "./errors.ts";

interface Options {
  signal?: AbortSignal;
  ref?: boolean;
}

type Timer = timers.Timeout | timers.Immediate;

function settleBy<Value>(
  set: (fire: () => void) => Timer,
  value: Value,
  options?: Options,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    const timer = set(() => {
      stopListening();
      resolve(value);
    });
    if (options?.ref === false) timer.unref();
    const stopListening = onAbort(options?.signal, (error) => {
      timer[Symbol.dispose]();
      reject(error);
    });
  });
}

export function setTimeout<Value>(
  delay?: number,
  value?: Value,
  options?: Options,
): Promise<Value> {
  return settleBy((fire) => timers.setTimeout(fire, delay), value!, options);
}

export function setImmediate<Value>(value?: Value, options?: Options): Promise<Value> {
  return settleBy(timers.setImmediate, value!, options);
}

export async function* setInterval<Value>(
  delay = 0,
  value?: Value,
  options?: Options,
): AsyncGenerator<Value> {
  for (let due = now() + delay;; due += delay) yield await setTimeout(due - now(), value, options);
}

export const scheduler = {
  wait: (delay: number, options?: Options) => setTimeout(delay, undefined, options),
  yield: () => setImmediate(),
};
