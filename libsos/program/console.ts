// A program's `console`, after the Console Standard.

export interface ConsoleOutlet {
  format(values: readonly unknown[]): string;
  out(text: string): void;
  error(text: string): void;
  /** In milliseconds. */
  now(): number;
}

function drawTable(rows: string[][]): string {
  const widths = rows[0]!.map((_, column) =>
    rows.reduce((widest, row) => Math.max(widest, row[column]!.length), 0)
  );
  const rule = (left: string, middle: string, right: string): string =>
    left + widths.map((width) => "─".repeat(width + 2)).join(middle) + right;
  const numeric = widths.map((_, column) => rows.slice(1).every((row) => !isNaN(+row[column]!)));
  const [head, ...body] = rows.map((row, index) => {
    const cells = row.map((cell, column) =>
      index > 0 && numeric[column] ? cell.padStart(widths[column]!) : cell.padEnd(widths[column]!)
    );
    return `│ ${cells.join(" │ ")} │`;
  });
  return [rule("┌", "┬", "┐"), head, rule("├", "┼", "┤"), ...body, rule("└", "┴", "┘")].join("\n");
}

function tabulate(
  data: object,
  only: string[] | undefined,
  show: (value: unknown) => string,
): string {
  const isRecord = (value: unknown): value is Record<string, unknown> =>
    typeof value === "object" && value !== null;
  const entries = data instanceof Map || data instanceof Set
    ? [...data.entries()].map(([key, value], index) => [data instanceof Map ? key : index, value])
    : Object.entries(data);
  const columns = only ??
    [...new Set(entries.flatMap(([, value]) => isRecord(value) ? Object.keys(value) : []))];
  const plain = entries.some(([, value]) => !isRecord(value));
  return drawTable([
    ["(idx)", ...columns, ...(plain ? ["Values"] : [])],
    ...entries.map(([key, value]) => [
      String(key),
      ...columns.map((name) => isRecord(value) && name in value ? show(value[name]) : ""),
      ...(plain ? [isRecord(value) ? "" : show(value)] : []),
    ]),
  ]);
}

export function createConsole({ format, out, error, now }: ConsoleOutlet): Partial<Console> {
  const counts = new Map<string, number>();
  const starts = new Map<string, number>();
  let indent = "";

  const printer = (print: (text: string) => void) => (...values: unknown[]): void => {
    const text = format(values);
    print(`${indent === "" ? text : text.replace(/^/gm, indent)}\n`);
  };
  const log = printer(out);
  const warn = printer(error);

  function group(...label: unknown[]): void {
    if (label.length > 0) log(...label);
    indent += "  ";
  }

  function timeLog(label = "default", ...values: unknown[]): void {
    const start = starts.get(label);
    if (start === undefined) warn(`Timer '${label}' does not exist`);
    else log("%s", `${label}: ${(now() - start).toFixed(3)}ms`, ...values);
  }

  function trace(...values: unknown[]): void {
    const trace = { name: "Trace", message: format(values), stack: "" };
    Error.captureStackTrace(trace, console.trace);
    warn("%s", trace.stack);
  }

  const console = {
    log,
    info: log,
    debug: log,
    dirxml: log,
    warn,
    error: warn,
    trace,
    dir: (value: unknown) => log("%O", value),
    assert(condition?: boolean, ...values: unknown[]): void {
      if (condition) return;
      warn("%s", values.length === 0 ? "Assertion failed" : `Assertion failed: ${format(values)}`);
    },
    table(data: unknown, columns?: string[]): void {
      if (typeof data !== "object" || data === null) return log(data);
      log(
        "%s",
        tabulate(data, columns, (value) => format(["%O", value]).replace(/\s*\n\s*/g, " ")),
      );
    },
    group,
    groupCollapsed: group,
    groupEnd: () => void (indent = indent.slice(2)),
    count(label = "default"): void {
      counts.set(label, (counts.get(label) ?? 0) + 1);
      log("%s", `${label}: ${counts.get(label)}`);
    },
    countReset: (label = "default") => void counts.delete(label),
    time: (label = "default") => void starts.set(label, now()),
    timeLog,
    timeEnd(label = "default"): void {
      timeLog(label);
      starts.delete(label);
    },
    clear: () => void (indent = ""),
  };
  return console;
}
