// A script as V8 runs it, metered and without types, and the source files that it was made from.

import type { SourceMapMappings } from "@jridgewell/sourcemap-codec";
import { decode } from "../../host/worker/mappings.ts";
import { columnWithoutMeter, insertionsIn } from "../../host/worker/metered_text.ts";
import { findSegment } from "../../host/worker/source_map.ts";

/** Both count from 0. */
export type Position = [line: number, column: number];

export interface Source {
  url: string;
  text: string;
}

export const LINE_BREAK = /\r\n|[\n\r\u2028\u2029]/;

const compare = (a: Position, b: Position): number => a[0] - b[0] || a[1] - b[1];

export class Script {
  readonly #lines: string[];
  /** Undefined if the code without its meter is the one source. */
  readonly #mappings: SourceMapMappings | undefined;

  /** `sources` has a gap for each file that cannot be shown. `headerLines` come before `code`. */
  constructor(
    readonly url: string,
    { code, mappings }: { code: string; mappings: string },
    readonly sources: (Source | undefined)[],
    private readonly headerLines: number = 0,
  ) {
    this.#lines = code.split(LINE_BREAK);
    this.#mappings = mappings === "" ? undefined : decode(mappings);
  }

  isInMeter([line, column]: Position): boolean {
    return insertionsIn(this.#lines[line - this.headerLines] ?? "")
      .some(({ start, end }) => start <= column && column < end);
  }

  toSource([line, column]: Position): { index: number; at: Position } | undefined {
    line -= this.headerLines;
    column = columnWithoutMeter(this.#lines[line] ?? "", column);
    const segment = this.#mappings
      ? findSegment(this.#mappings, line, column)
      : [column, 0, line, column] as const;
    if (!segment || !this.sources[segment[1]]) return undefined;
    return { index: segment[1], at: [segment[2], segment[3]] };
  }

  /** Where the first code lies that comes from `at` or later in a source. */
  fromSource(index: number, at: Position): Position | undefined {
    const plain = this.#mappings ? this.#search(this.#mappings, index, at) : at;
    if (!plain) return undefined;
    let [line, column] = plain;
    for (const { start, end } of insertionsIn(this.#lines[line] ?? "")) {
      if (start < column) column += end - start;
    }
    return [line + this.headerLines, column];
  }

  #search(mappings: SourceMapMappings, index: number, at: Position): Position | undefined {
    let best: { from: Position; to: Position } | undefined;
    for (const [line, segments] of mappings.entries()) {
      for (const [column, source, sourceLine, sourceColumn] of segments) {
        if (source !== index) continue;
        const from: Position = [sourceLine!, sourceColumn!];
        if (compare(from, at) < 0 || (best && compare(from, best.from) >= 0)) continue;
        best = { from, to: [line, column] };
      }
    }
    return best?.to;
  }
}
