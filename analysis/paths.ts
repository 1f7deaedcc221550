// The longest paths through a piece of code, and how those of its parts combine.
//
// TypeScript has no `goto`, so the longest path can be put together along the syntax tree. The
// integer program that the analysis of a binary needs is not needed here.

/** The longest of a set of paths. */
export interface Path {
  cost: number;
  /** The cost of the longest that goes through each entry. */
  through: ReadonlyMap<string, number>;
  /** The calls that it makes, and how often, in order. */
  calls: readonly { name: string; path: Path; times: number }[];
}

/** A path for each way in which the code can end. A way that is left out is infeasible. */
export type Paths = Partial<Record<Ending, Path>>;
/** A test goes on as `true` or `false`. A throw names its class, so that only its handler follows. */
export type Ending =
  | "next"
  | "true"
  | "false"
  | "return"
  | "return true"
  | "return false"
  | `throw ${string}`
  | "break"
  | "continue";

const NO_ENTRIES: Path["through"] = new Map();

export function costing(cost: number): Paths {
  return { next: { cost, through: NO_ENTRIES, calls: [] } };
}

export const FREE: Paths = costing(0);

/** Merges what two paths know of entries, with `extra` added to each. */
function merge(a: Path, extraA: number, b: Path, extraB: number): Path["through"] {
  if (b.through.size === 0 && extraA === 0) return a.through;
  const through = new Map<string, number>();
  for (const [entry, cost] of a.through) through.set(entry, cost + extraA);
  for (const [entry, cost] of b.through) {
    through.set(entry, Math.max(cost + extraB, through.get(entry) ?? 0));
  }
  return through;
}

export function longer(a: Path | undefined, b: Path | undefined): Path | undefined {
  if (!a || !b) return a ?? b;
  return { ...(a.cost >= b.cost ? a : b), through: merge(a, 0, b, 0) };
}

export function join(a: Path | undefined, b: Path | undefined): Path | undefined {
  if (!a || !b) return undefined;
  const calls = b.calls.length > 0 ? [...a.calls, ...b.calls] : a.calls;
  return { cost: a.cost + b.cost, through: merge(a, b.cost, b, a.cost), calls };
}

export function repeat(path: Path | undefined, times: number): Path {
  if (!path || times <= 0) return FREE.next!;
  return {
    cost: path.cost * times,
    through: merge(path, path.cost * (times - 1), FREE.next!, 0),
    calls: path.calls.map((call) => ({ ...call, times: call.times * times })),
  };
}

export function mapPaths(paths: Paths, change: (path: Path) => Path | undefined): Paths {
  const changed: Paths = {};
  for (const ending in paths) {
    const path = paths[ending as Ending];
    if (path) changed[ending as Ending] = change(path);
  }
  return changed;
}

export function oneOf(...choices: Paths[]): Paths {
  const longest: Paths = {};
  for (const choice of choices) {
    for (const ending of Object.keys(choice) as Ending[]) {
      longest[ending] = longer(longest[ending], choice[ending]);
    }
  }
  return longest;
}

/** `first`, and then `second` if `first` goes on. */
export function andThen(first: Paths, second: () => Paths): Paths {
  if (!first.next) return first;
  const rest = second();
  if (rest === FREE || first === FREE) return rest === FREE ? first : rest;
  return oneOf({ ...first, next: undefined }, mapPaths(rest, (path) => join(first.next, path)));
}

/** The same paths, where those that ended in `from` go on with `rest`. */
export function after(paths: Paths, from: Ending, rest: () => Paths): Paths {
  return oneOf({ ...paths, [from]: undefined }, andThen({ next: paths[from] }, rest));
}

/** The same paths, where those that ended in `from` end in each of `to`. */
export function redirect(paths: Paths, from: Ending, ...to: Ending[]): Paths {
  const changed: Paths = { ...paths, [from]: undefined };
  for (const ending of to) changed[ending] = longer(changed[ending], paths[from]);
  return changed;
}

/** Forgets whether the result was true or false. */
export function eitherWay(paths: Paths): Paths {
  return paths.true || paths.false
    ? redirect(redirect(paths, "true", "next"), "false", "next")
    : paths;
}
