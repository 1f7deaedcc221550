// Stands in for an outside device of which a replay knows nothing but its calls: the socket of NFS,
// or a device of the user's. It must be asked the same things, in the same order.

import type { DeviceEntry } from "../../../kernel/boot.ts";
import type { Values } from "../../../libsos/abi/codec.ts";
import { describe } from "../../../libsos/abi/protocol.ts";
import { digestOf } from "../digest.ts";
import { errorFrom, writableFields } from "../journal.ts";
import type { DeviceCall } from "./history.ts";

export interface Troubles {
  /** The machine waits for an answer that never came in the recorded run. */
  starve(): void;
  fail(message: string): void;
}

export function inOrder(
  name: string,
  entry: DeviceEntry,
  calls: DeviceCall[],
  troubles: Troubles,
): object {
  const real = entry.device as Record<string, (request: Values) => unknown>;
  let next = 0;
  const methods = Object.entries(describe(entry.protocol).methods).map(([method, fields]) => {
    const writable = writableFields(fields.request);
    return [method, (request: Values): unknown => {
      const call = calls[next++];
      if (call?.method !== method || call.digest !== digestOf(request, writable)) {
        troubles.fail(
          `the device ${name} is asked to ${method}, which was not its next call in the ` +
            "recording; only the version that recorded can replay this run",
        );
        throw errorFrom({ code: "EIO", message: "the replay has ended" });
      }
      if (entry.outside!.repeated?.includes(method)) {
        Promise.try(() => real[method]!(request)).catch(() => {});
      }
      const { value, error, written = {}, later } = call.outcome;
      if (later !== undefined) return new Promise(() => troubles.starve());
      const answer = (): unknown => {
        for (const [field, { offset, bytes }] of Object.entries(written)) {
          (request[field] as Uint8Array).set(bytes, offset);
        }
        if (error) throw errorFrom(error);
        return value;
      };
      return call.slow ? Promise.try(answer) : answer();
    }];
  });
  return Object.fromEntries(methods);
}
