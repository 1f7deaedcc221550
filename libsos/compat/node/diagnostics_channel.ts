// node:diagnostics_channel. Only packages publish: SOS's own modules have no channels.

import { absent, type Loose } from "../support.ts";

type Name = string | symbol;
type Subscriber = (message: unknown, name: Name) => void;
type Callback = (...values: Loose[]) => Loose;

const STAGES = ["start", "end", "asyncStart", "asyncEnd", "error"] as const;
type Stage = typeof STAGES[number];

const channels = new Map<Name, Channel>();

export class Channel {
  readonly #subscribers = new Set<Subscriber>();
  readonly bindStore = absent("Channel.bindStore");

  constructor(readonly name: Name) {}

  get hasSubscribers(): boolean {
    return this.#subscribers.size > 0;
  }

  subscribe(subscriber: Subscriber): void {
    this.#subscribers.add(subscriber);
  }

  unsubscribe(subscriber: Subscriber): boolean {
    return this.#subscribers.delete(subscriber);
  }

  publish(message: unknown): void {
    for (const subscriber of this.#subscribers) subscriber(message, this.name);
  }

  runStores(message: unknown, callback: Callback, self?: unknown, ...values: unknown[]): unknown {
    this.publish(message);
    return Reflect.apply(callback, self, values);
  }
}

export function channel(name: Name): Channel {
  if (!channels.has(name)) channels.set(name, new Channel(name));
  return channels.get(name)!;
}

export const hasSubscribers = (name: Name): boolean => channel(name).hasSubscribers;
export const subscribe = (name: Name, to: Subscriber): void => channel(name).subscribe(to);
export const unsubscribe = (name: Name, to: Subscriber): boolean => channel(name).unsubscribe(to);

export function tracingChannel(name: string): object {
  const stages = Object.fromEntries(
    STAGES.map((stage) => [stage, channel(`tracing:${name}:${stage}`)]),
  ) as Record<Stage, Channel>;

  function failed(context: Loose, error: unknown): never {
    stages.error.publish(Object.assign(context, { error }));
    throw error;
  }

  function traceSync(
    callback: Callback,
    context: Loose = {},
    self?: unknown,
    ...values: unknown[]
  ) {
    try {
      return context.result = stages.start.runStores(context, callback, self, ...values);
    } catch (error) {
      failed(context, error);
    } finally {
      stages.end.publish(context);
    }
  }

  return {
    ...stages,
    get hasSubscribers(): boolean {
      return STAGES.some((stage) => stages[stage].hasSubscribers);
    },
    subscribe(to: Partial<Record<Stage, Subscriber>>): void {
      for (const stage of STAGES) if (to[stage]) stages[stage].subscribe(to[stage]);
    },
    unsubscribe: (to: Partial<Record<Stage, Subscriber>>) =>
      STAGES.map((stage) => !to[stage] || stages[stage].unsubscribe(to[stage])).every(Boolean),
    traceSync,
    tracePromise: (callback: Callback, context: Loose = {}, ...rest: unknown[]) =>
      Promise.resolve(traceSync(callback, context, ...rest))
        .then((result) => context.result = result, (error) => failed(context, error))
        .finally(() => {
          stages.asyncStart.publish(context);
          stages.asyncEnd.publish(context);
        }),
    traceCallback: absent("TracingChannel.traceCallback"),
  };
}
