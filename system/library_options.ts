// Checks the options that a program gives to the library, since its types may not have been checked.
// A limit that is mistyped must not be a limit that is ignored.

import type { MachineOptions } from "./options.ts";
import { suggest } from "./suggest.ts";
import { UsageError } from "./units.ts";

/** Whether a value is of the right kind, and what the right kind is. */
export type Kind = [fits: (value: unknown) => boolean, expected: string];

const isText = (value: unknown): boolean => typeof value === "string";
const isRecord = (value: unknown): boolean => typeof value === "object" && !Array.isArray(value);

export function recordOf(fits: (value: unknown) => boolean): Kind[0] {
  return (value) => isRecord(value) && Object.values(value as object).every(fits);
}

/** Its value is checked where it is read. */
const ANY: Kind = [() => true, ""];
const PATH: Kind = [isText, "a path, as a string"];
const FOLDER: Kind = [(value) => isText(value) || value instanceof URL, "a folder's path"];
const OBJECT: Kind = [isRecord, "an object"];
const SHORTEST_TIMEOUT = 1e6;
const TIMEOUT: Kind = [
  (value) => typeof value !== "number" || value >= SHORTEST_TIMEOUT,
  'a string such as "5s"; a number counts nanoseconds',
];

export const KINDS: Record<keyof MachineOptions, Kind> = {
  share: FOLDER,
  root: FOLDER,
  nfs: ANY,
  publish: ANY,
  allowNet: ANY,
  frames: ANY,
  memory: ANY,
  swap: ANY,
  swapSize: ANY,
  budget: [isText, 'a string such as "2ms/10ms"'],
  clock: ANY,
  timeout: TIMEOUT,
  cores: ANY,
  contention: ANY,
  env: [recordOf(isText), 'like { NAME: "value" }'],
  system: [isRecord, "a description; import it, or await loadSystem(path)"],
  init: [isRecord, "null, or what withProgram makes; or use run"],
  bootFiles: [recordOf((value) => value instanceof Uint8Array), "like { NAME: Uint8Array }"],
  console: OBJECT,
  streams: OBJECT,
  log: [(value) => typeof value === "function", "a function"],
  trace: PATH,
  record: PATH,
  replay: PATH,
  gdb: ANY,
  inspect: ANY,
  inspectBrk: ANY,
  inspectOnly: [isText, "the name of a program or a server"],
  watch: [(value) => typeof value === "boolean", "true or false"],
  metrics: ANY,
  drainTimeout: TIMEOUT,
  observer: OBJECT,
  pool: OBJECT,
};

export function checkOptions(options: MachineOptions): void {
  checkKinds(options, KINDS);
}

export function checkKinds(options: object, kinds: Record<string, Kind>): void {
  if (!isRecord(options) || options === null) {
    throw new UsageError('the options must be like { timeout: "5s" }');
  }
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || value === null) continue;
    if (!Object.hasOwn(kinds, name)) {
      throw new UsageError(`there is no option "${name}"${suggest(name, Object.keys(kinds))}`);
    }
    const [fits, expected] = kinds[name]!;
    if (!fits(value)) throw new UsageError(`${name} must be ${expected}`);
  }
}

export function checkArguments(args: string[]): void {
  if (Array.isArray(args) && args.every(isText)) return;
  throw new UsageError('the arguments must be a list of strings: run(program, ["a"], options)');
}
