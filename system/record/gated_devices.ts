// Outside devices behind the gate: host folders, streams and sockets.
//
// A call that takes host time holds the machine, and its end is an arrival. With a journal, each
// outcome passes through it, together with what the call wrote into the memory that it was lent.

import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import type { DeviceEntry } from "../../kernel/boot.ts";
import type { Values } from "../../libsos/abi/codec.ts";
import { describe } from "../../libsos/abi/protocol.ts";
import { Folder } from "../../libsos/protocol/file_devices.ts";
import { Socket } from "../../libsos/protocol/socket.ts";
import { showValue } from "../show.ts";
import { digestOf } from "./digest.ts";
import { deviceDeed } from "./format.ts";
import type { Gate } from "./gate.ts";
import { errorFrom, type Outcome, writableFields } from "./journal.ts";

type Method = (request: Values) => unknown;

const STRIDE = 4096;

/** How long a start of `after` holds every byte in which it differs from `before`. */
function changedLength(before: Uint8Array, after: Uint8Array): number {
  let end = after.length;
  // A large buffer is usually filled only at its start.
  const same = (from: number, to: number): boolean =>
    Buffer.compare(before.subarray(from, to), after.subarray(from, to)) === 0;
  while (end >= STRIDE && same(end - STRIDE, end)) end -= STRIDE;
  while (end > 0 && before[end - 1] === after[end - 1]) end--;
  return end;
}

/**
 * Returns a function that tells, given the call's answer, what it wrote into the request's leases.
 * A byte may have been written over an equal one, so the length that the answer gives counts too.
 */
function watchLeases(
  request: Values,
  writable: string[],
): (answer?: unknown) => Outcome["written"] {
  const leases = writable.filter((name) => request[name]).map((name) => {
    const lent = request[name] as Uint8Array;
    return { name, lent, before: lent.slice() };
  });
  if (leases.length === 0) return () => undefined;
  return (answer) => {
    const { count, length, available } = (answer ?? {}) as Values;
    const said = Number(count ?? length ?? available) || 0;
    return Object.fromEntries(leases.map(({ name, lent, before }) => {
      const bytes = lent.slice(0, Math.max(said, changedLength(before, lent)));
      return [name, { offset: 0, bytes }];
    }));
  };
}

/** A request as `Outcome.request` keeps it. */
function summaryOf(request: Values, writable: string[], { protocol }: DeviceEntry): Values {
  return Object.fromEntries(
    Object.entries(request).map(([name, value]) => {
      if (!(value instanceof Uint8Array)) return [name, value];
      if (writable.includes(name)) return [name, value.length];
      if (protocol === Socket) return [name, value.slice()];
      const isPath = protocol === Folder && ["path", "from", "to"].includes(name);
      return [name, isPath ? Buffer.from(value).toString() : crc32(value)];
    }),
  );
}

function errorOf(thrown: unknown): Outcome["error"] {
  const { code, message = String(thrown), detail } = (thrown ?? {}) as Outcome["error"] & object;
  return { code, message, detail };
}

export class GatedDevices {
  readonly #open = new Map<number, (outcome: Outcome) => void>();
  #lastCall = 0;

  constructor(private readonly gate: Gate) {}

  wrap(name: string, entry: DeviceEntry): DeviceEntry {
    const real = entry.device as Record<string, Method> & Partial<Disposable>;
    const methods = Object.entries(describe(entry.protocol).methods).map(([method, fields]) => {
      const call: Method = (request) => real[method]!(request);
      const writable = writableFields(fields.request);
      const repeated = entry.outside!.repeated?.includes(method);
      return [method, (request: Values): unknown => {
        const { journal, replaying } = this.gate;
        const ask = (): Outcome => this.#ask(call, request, journal ? writable : []);
        if (!journal) return this.#conclude(ask(), request);
        const [who, what] = deviceDeed(name, method);
        journal.did(who, what, digestOf(request, writable), () => showValue(request));
        // It is repeated for its effect on the host. What the machine hears is the recording's.
        if (replaying && repeated) this.gate.hold(Promise.try(call, request));
        return this.#conclude(
          journal.answer(() => ({ request: summaryOf(request, writable, entry), ...ask() })),
          request,
        );
      }];
    });
    const dispose = (): void => real[Symbol.dispose]?.();
    return { ...entry, device: { ...Object.fromEntries(methods), [Symbol.dispose]: dispose } };
  }

  finish(call: number, outcome: Outcome): void {
    this.#open.get(call)?.(outcome);
    this.#open.delete(call);
  }

  #ask(method: Method, request: Values, writable: string[]): Outcome {
    const written = watchLeases(request, writable);
    const succeeded = (value: unknown): Outcome => ({ value, written: written(value) });
    const failed = (error: unknown): Outcome => ({ error: errorOf(error), written: written() });
    try {
      const result = method(request);
      if (!(result instanceof Promise)) return succeeded(result);
      const { gate } = this;
      const call = ++this.#lastCall;
      const ended = result.then(succeeded, failed);
      gate.hold(ended.then((outcome) => gate.arrive({ kind: "finished", call, outcome })));
      return { later: call };
    } catch (error) {
      return failed(error);
    }
  }

  /** Returns, throws or promises as the device did. */
  #conclude({ value, error, written = {}, later }: Outcome, request: Values): unknown {
    if (later !== undefined) {
      return new Promise<Outcome>((resolve) => this.#open.set(later, resolve))
        .then((outcome) => this.#conclude(outcome, request));
    }
    if (this.gate.replaying) {
      for (const [name, { offset, bytes }] of Object.entries(written)) {
        (request[name] as Uint8Array).set(bytes, offset);
      }
    }
    if (!error) return value;
    throw errorFrom(error);
  }
}
