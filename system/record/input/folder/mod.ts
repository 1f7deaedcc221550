// Stands in for a host folder: the real folder device, on a host that is made from the recording.

import { folderDevice } from "../../../../host/devices/folder.ts";
import type { Values } from "../../../../libsos/abi/codec.ts";
import { describe } from "../../../../libsos/abi/protocol.ts";
import { Folder } from "../../../../libsos/protocol/file_devices.ts";
import { digestOf } from "../../digest.ts";
import { errorFrom, type Outcome, writableFields } from "../../journal.ts";
import type { DeviceCall } from "../history.ts";
import { Facts } from "./facts.ts";
import { RecordedHost, ROOT } from "./host.ts";
import { changesBy, type Moment, type Seen, sightingAt } from "./moment.ts";

/** The fields of `make` that the older `create` has too. */
const CREATE_FIELDS = 4;

const TO_READ = { read: true, write: false };

const keyOf = (method: string, digest: number): string => `${method} ${digest}`;

/** The same request as a recording may have it: under this method, or under its older form. */
function keysOf(method: string, request: Values, writable: string[]): string[] {
  const key = keyOf(method, digestOf(request, writable));
  if (method === "lookUp") return [key, ...keysOf("status", { path: request.path, token: 0 }, [])];
  if (method === "status") return [key, keyOf("stat", digestOf(request, []))];
  if (method !== "make") return [key];
  const older = Object.fromEntries(Object.entries(request).slice(0, CREATE_FIELDS));
  return [key, keyOf("create", digestOf(older, []))];
}

/**
 * How each request ended that the host ever refused. The reasons, such as its permissions or a file
 * that the run never listed, are nowhere else in the recording.
 */
function refusalsIn(calls: DeviceCall[]): Map<string, Seen<Outcome["error"]>[]> {
  const refusals = new Map<string, Seen<Outcome["error"]>[]>();
  for (const { method, digest, outcome } of calls) {
    if (outcome.error) refusals.set(keyOf(method, digest), []);
  }
  let changes = 0;
  for (const { time, cues, method, digest, outcome } of calls) {
    refusals.get(keyOf(method, digest))?.push({ time, cues, changes, value: outcome.error });
    changes += changesBy(method, outcome);
  }
  return refusals;
}

/** `clock` gives the replay's place in the recording. */
export function recordedFolder(calls: DeviceCall[], clock: () => Omit<Moment, "changes">): object {
  let changes = 0;
  const now = (): Moment => ({ ...clock(), changes });
  const device = folderDevice(
    ROOT,
    true,
    new RecordedHost(new Facts(calls), now),
  ) as unknown as Record<string, (request: Values) => unknown>;
  const refusals = refusalsIn(calls);
  const refusalOf = (method: string, request: Values, writable: string[]): Outcome["error"] =>
    (refusals.size > 0 ? keysOf(method, request, writable) : [])
      .map((key) => sightingAt(refusals.get(key) ?? [], now())?.value).find(Boolean);
  const methods = Object.entries(describe(Folder).methods).map(([method, fields]) => {
    const writable = writableFields(fields.request);
    return [method, (request: Values): unknown => {
      const error = refusalOf(method, request, writable);
      if (error) throw errorFrom(error);
      if (method === "lookUp" && refusalOf("open", { path: request.path, ...TO_READ }, [])) {
        request = { ...request, open: false };
      }
      const value = device[method]!(request);
      changes += changesBy(method, { value });
      return value;
    }];
  });
  return Object.fromEntries(methods);
}
