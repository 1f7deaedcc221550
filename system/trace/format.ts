// The file that `--trace` writes: Chrome's Trace Event Format, as an object, one event to a line.
//
// Each of the machine's threads is a trace "process", and the cores are one more. Their trace
// "threads" are lanes, in none of which two slices overlap.

export const FORMAT = "sos-trace";
export const VERSION = 1;

export type Category =
  /** Slices. */
  | "run"
  | "call"
  | "fault"
  | "job"
  | "throttle"
  /** A late job's slice, and the instant of its deadline. */
  | "miss"
  /** Instants. */
  | "kernel"
  | "refused"
  | "interrupt"
  | "refill"
  | "release"
  | "deadline"
  /** From a call or a fault to the slice in which its server begins on it. */
  | "arrow";

/** Times are in microseconds. */
export interface TraceEvent {
  /** A slice, an instant, the start and the finish of an arrow, or the name of a lane or a group. */
  ph: "X" | "i" | "s" | "f" | "M";
  name: string;
  cat?: Category;
  pid: number;
  tid: number;
  ts?: number;
  dur?: number;
  id?: number;
  /** An instant belongs to its lane. */
  s?: "t";
  /** An arrow ends at the slice around its finish. */
  bp?: "e";
  args?: Record<string, unknown>;
}

export interface Trace {
  otherData: { format: string; version: number; clock: "host" | "virtual" };
  displayTimeUnit: "ns";
  traceEvents: TraceEvent[];
}

/** How every trace that SOS wrote begins. */
export const OPENING_START = `{"otherData":{"format":"${FORMAT}"`;
export const SEPARATOR = ",\n";
export const ENDING = "\n]}\n";

/** All that comes before the first event. */
export function opening(virtual: boolean): string {
  const otherData = { format: FORMAT, version: VERSION, clock: virtual ? "virtual" : "host" };
  return `{"otherData":${JSON.stringify(otherData)},"displayTimeUnit":"ns","traceEvents":[\n`;
}

/**
 * The trace of a run that was killed has no ending, and may stop in the middle of a line. Given the
 * last part of such a text, returns how much of it comes before the place where the ending belongs.
 */
export function wholeEventsLength(tail: string): number {
  const text = tail.slice(0, -2) + tail.slice(-2).replace(/\n\]$|,?\n?$/, "");
  const lineStart = text.lastIndexOf("\n") + 1;
  if (text.endsWith('"traceEvents":[')) return text.length;
  try {
    JSON.parse(text.slice(lineStart));
    return text.length;
  } catch {
    return lineStart - (text[lineStart - 2] === "," ? SEPARATOR.length : 1);
  }
}

export function isFinished(tail: string): boolean {
  return tail.trimEnd().endsWith(ENDING.trimEnd());
}

function parseOrMend(text: string): Partial<Trace> | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return JSON.parse(text.slice(0, wholeEventsLength(text)) + ENDING);
  }
}

/** Its errors complete the sentence "FILE ...". */
export function parseTrace(text: string): Trace {
  let trace: Partial<Trace> | undefined;
  try {
    trace = parseOrMend(text);
  } catch {
    throw new Error("is not JSON, so it is no trace written by --trace");
  }
  if (trace?.otherData?.format !== FORMAT || !Array.isArray(trace.traceEvents)) {
    throw new Error("is not a trace written by --trace");
  }
  const { version } = trace.otherData;
  if (version === VERSION) return trace as Trace;
  throw new Error(`has version ${version}, and this SOS reads version ${VERSION}`);
}
