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
  /** Instants. */
  | "kernel"
  | "refused"
  | "interrupt"
  | "refill"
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

export const SEPARATOR = ",\n";
export const ENDING = "\n]}\n";

/** All that comes before the first event. */
export function opening(virtual: boolean): string {
  const otherData = { format: FORMAT, version: VERSION, clock: virtual ? "virtual" : "host" };
  return `{"otherData":${JSON.stringify(otherData)},"displayTimeUnit":"ns","traceEvents":[\n`;
}

function parseOrMend(text: string): Partial<Trace> | undefined {
  try {
    return JSON.parse(text);
  } catch {
    // The trace of a run that was killed has no ending, and may have half a last line.
    return JSON.parse(text.slice(0, text.lastIndexOf(SEPARATOR)) + ENDING);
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
