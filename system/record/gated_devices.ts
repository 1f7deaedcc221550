// Outside devices behind the gate: host folders, streams and sockets.
//
// A call that takes host time holds the machine, and its end is an arrival. With a journal, each
// outcome passes through it, together with what the call wrote into the memory that it was lent.

import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import type { DeviceEntry } from "../../kernel/boot.ts";
import type { Values } from "../../libsos/abi/codec.ts";
import type { Fields } from "../../libsos/abi/description.ts";
import { Failure } from "../../libsos/abi/errno.ts";
import { describe } from "../../libsos/abi/protocol.ts";
import { showValue } from "../show.ts";
import type { Gate } from "./gate.ts";
import type { Outcome } from "./journal.ts";

type Method = (request: Values) => unknown;

const STRIDE = 4096;

/** The fields that lend memory for writing. */
function writableFields(fields: Fields): string[] {
  return Object.keys(fields).filter((name) => {
    const declared = fields[name]!;
    const field = declared.kind === "optional" ? declared.inner : declared;
    return field.kind === "lease" && field.access === "write";
  });
}

function digestOf(request: Values, writable: string[]): number {
  return Object.entries(request).reduce((sum, [name, value]) => {
    const isData = value instanceof Uint8Array && !writable.includes(name);
    return crc32(isData ? value : showValue(value), sum);
  }, 0);
}

/** The shortest run of `after` that holds every byte in which it differs from `before`. */
export function difference(
  before: Uint8Array,
  after: Uint8Array,
): { offset: number; bytes: Uint8Array } {
  let [start, end] = [0, after.length];
  // A large buffer is usually filled only at its start.
  const same = (from: number, to: number): boolean =>
    Buffer.compare(before.subarray(from, to), after.subarray(from, to)) === 0;
  while (end >= STRIDE && same(end - STRIDE, end)) end -= STRIDE;
  while (end > 0 && before[end - 1] === after[end - 1]) end--;
  while (start < end && before[start] === after[start]) start++;
  return { offset: start, bytes: after.slice(start, end) };
}

/** Returns a function that tells what has been written into the request's leases since. */
function watchLeases(request: Values, writable: string[]): () => Outcome["written"] {
  const leases = writable.filter((name) => request[name]).map((name) => {
    const lent = request[name] as Uint8Array;
    return { name, lent, before: lent.slice() };
  });
  if (leases.length === 0) return () => undefined;
  return () =>
    Object.fromEntries(leases.map(({ name, lent, before }) => [name, difference(before, lent)]));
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
        const [who, what] = [`the device ${name}`, `is asked to ${method}`];
        journal.did(who, what, digestOf(request, writable), () => showValue(request));
        // It is repeated for its effect on the host. What the machine hears is the recording's.
        if (replaying && repeated) this.gate.hold(Promise.try(call, request));
        return this.#conclude(journal.answer(ask), request);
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
    const succeeded = (value: unknown): Outcome => ({ value, written: written() });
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
    if (typeof error.code === "number") throw new Failure(error.code, error.detail ?? "");
    throw Object.assign(new Error(), error);
  }
}
