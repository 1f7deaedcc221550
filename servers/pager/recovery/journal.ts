// The history of spaces, regions and mapped files, from which a restarted pager rebuilds them.
// restore.ts replays these entries, and makes the summary that replaces a long history.

import { Calls } from "../../../libsos/recovery/calls.ts";
import { Journal as BaseJournal } from "../../../libsos/recovery/journal.ts";
import type { OpenFile } from "../ports.ts";
import type { RegionRecord } from "../spaces/region.ts";
import type { SegmentRecord } from "../shared/segments.ts";
import type { SpaceRecord } from "../spaces/space.ts";

export type Entry =
  | [kind: "space", space: number, record: SpaceRecord]
  /** The space starts with the regions of its parent. */
  | [kind: "fork", space: number, parent: number]
  | [kind: "end", space: number]
  | [kind: "insert", space: number, region: RegionRecord]
  | [kind: "remove", space: number, from: number]
  /** The private pages of a range are to be freed, if no entry follows this one. */
  | [kind: "vacate", space: number, from: number, to: number]
  | [kind: "vacated", space: number]
  | [kind: "file", file: number, status: OpenFile, reader: number | null, writer: number | null]
  | [kind: "closed", file: number]
  | [kind: "segment", segment: number, record: SegmentRecord]
  | [kind: "freed", segment: number];

export class Journal extends BaseJournal<Entry> {
  readonly calls: Calls = new Calls(this);

  /** For a handler that commits, or waits, between its changes and its return. */
  answer<Reply extends object>(serial: number, reply: Reply): Reply {
    this.calls.recordAnswer(serial, reply);
    return reply;
  }

  /** Call it whenever no handler is running, and before any answer leaves. */
  endTurn(): void {
    this.commit();
    this.calls.endTurn();
  }
}
