// A whole recording, sorted by who it concerns, for a replay that cannot follow it entry by entry.

import type { Values } from "../../../libsos/abi/codec.ts";
import { CONSOLE, deviceCallOf, type RecordingReader } from "../format.ts";
import type { Arrival, Outcome } from "../journal.ts";

/** A call to an outside device, and how it ended. */
export interface DeviceCall {
  time: number;
  /** How many cues came before it. */
  cues: number;
  method: string;
  digest: number;
  /** As `Outcome.request`. Recordings of version 1 lack it. */
  request?: Values;
  /** With `later` still set, the run ended before the call did. */
  outcome: Outcome;
  /** It took host time, so its caller got a promise. */
  slow: boolean;
}

/** A key, a change of the terminal, or a stop from outside. */
export interface Cue {
  time: number;
  arrival: Arrival;
  /** The machine had nothing to do when it came. */
  whenIdle: boolean;
  /** How many pieces of console output came before it. */
  printed: number;
}

export interface History {
  cues: Cue[];
  /** The checksum of each piece of console output. */
  prints: number[];
  /** By the device's name. */
  calls: Map<string, DeviceCall[]>;
  /** The time of the last entry. */
  end: number;
  /** Undefined if the run was killed. */
  status?: number;
}

export function readHistory(file: RecordingReader): History {
  const history: History = { cues: [], prints: [], calls: new Map(), end: 0 };
  const unfinished = new Map<number, DeviceCall>();
  let asked: { device: string; method: string; digest: number } | undefined;
  let idle = false;
  for (let entry; (entry = file.next());) {
    const time = history.end = entry[1];
    if (entry[0] === "did") {
      const [, , who, what, digest] = entry;
      const call = deviceCallOf(who, what);
      asked = call && { ...call, digest };
      if (who === CONSOLE) history.prints.push(digest);
    } else if (entry[0] === "answer" && asked) {
      const [{ device, method, digest }, outcome] = [asked, entry[2]];
      const slow = outcome.later !== undefined;
      const call = {
        time,
        cues: history.cues.length,
        method,
        digest,
        request: outcome.request,
        outcome,
        slow,
      };
      if (!history.calls.has(device)) history.calls.set(device, []);
      history.calls.get(device)!.push(call);
      if (slow) unfinished.set(outcome.later!, call);
    } else if (entry[0] === "arrival") {
      const arrival = entry[3];
      if (arrival.kind !== "finished") {
        history.cues.push({ time, arrival, whenIdle: idle, printed: history.prints.length });
      } else if (unfinished.has(arrival.call)) {
        unfinished.get(arrival.call)!.outcome = arrival.outcome;
      }
    } else if (entry[0] === "off") history.status = entry[3];
    idle = entry[0] === "idle";
  }
  return history;
}
