// The `mappings` field of a source map (ECMA-426): base-64 VLQ segments, grouped by line.

/** A column of generated code and where it came from. Everything counts from 0. */
export interface Segment {
  column: number;
  source: number;
  sourceLine: number;
  sourceColumn: number;
}

const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const DIGIT_BITS = 5;
const CONTINUES = 1 << DIGIT_BITS;

function decodeNumbers(text: string): number[] {
  const numbers: number[] = [];
  let value = 0, shift = 0;
  for (const character of text) {
    const digit = DIGITS.indexOf(character);
    value |= (digit & (CONTINUES - 1)) << shift;
    shift += DIGIT_BITS;
    if (digit & CONTINUES) continue;
    numbers.push(value & 1 ? -(value >>> 1) : value >>> 1);
    value = shift = 0;
  }
  return numbers;
}

function encodeNumber(number: number): string {
  let value = number < 0 ? (-number << 1) | 1 : number << 1;
  let text = "";
  for (; value >= CONTINUES; value >>>= DIGIT_BITS) {
    text += DIGITS[(value & (CONTINUES - 1)) | CONTINUES];
  }
  return text + DIGITS[value];
}

/** The segments of each generated line. Segments that name no source are left out. */
export function decodeMappings(mappings: string): Segment[][] {
  let source = 0, sourceLine = 0, sourceColumn = 0;
  return mappings.split(";").map((line) => {
    const segments: Segment[] = [];
    let column = 0;
    for (const text of line.split(",")) {
      const deltas = decodeNumbers(text);
      column += deltas[0] ?? 0;
      if (deltas.length < 4) continue;
      source += deltas[1]!;
      sourceLine += deltas[2]!;
      sourceColumn += deltas[3]!;
      segments.push({ column, source, sourceLine, sourceColumn });
    }
    return segments;
  });
}

export function encodeMappings(lines: readonly (readonly Segment[])[]): string {
  let last: Segment = { column: 0, source: 0, sourceLine: 0, sourceColumn: 0 };
  return lines.map((segments) =>
    segments.map((segment, index) => {
      const deltas = [
        segment.column - (index === 0 ? 0 : last.column),
        segment.source - last.source,
        segment.sourceLine - last.sourceLine,
        segment.sourceColumn - last.sourceColumn,
      ];
      last = segment;
      return deltas.map(encodeNumber).join("");
    }).join(",")
  ).join(";");
}

/** The segment that covers a generated position. */
export function findSegment(lines: Segment[][], line: number, column: number): Segment | undefined {
  return lines[line]?.findLast((segment) => segment.column <= column) ?? lines[line]?.[0];
}
