// Looks a position up in the decoded `mappings` of a source map (ECMA-426).

import type { SourceMapMappings } from "@jridgewell/sourcemap-codec";

/** Everything counts from 0. */
export type Segment = [column: number, source: number, sourceLine: number, sourceColumn: number];

/** The segment that covers a generated position, if it has a source. */
export function findSegment(
  lines: SourceMapMappings,
  line: number,
  column: number,
): Segment | undefined {
  const segment = lines[line]?.findLast(([start]) => start <= column) ?? lines[line]?.[0];
  return segment && segment.length >= 4 ? segment as Segment : undefined;
}
