// What SOS needs of Deno beyond its documented API, and the check that this Deno has it.

/** The versions that SOS has been run on. Before them, node:vm has no modules that work. */
const [OLDEST, NEWEST] = ["2.9.0", "2.9.6"];

/** The functions of `Deno[Deno.internal]` that this file and host/worker/inside call. */
const INTERNALS = [
  "inspectArgs",
  "core.createSystemTimer",
  "core.decode",
  "core.deserialize",
  "core.evalContext",
  "core.getAsyncContext",
  "core.getPromiseDetails",
  "core.memoryUsage",
  "core.runNextTicks",
  "core.serialize",
  "core.setUnhandledPromiseRejectionHandler",
];

function internal(path: string): unknown {
  const all = Reflect.get(Deno, Reflect.get(Deno, "internal"));
  return path.split(".").reduce((holder, name) => holder?.[name], all);
}

function isBefore(version: string, other: string): boolean {
  const [ours, theirs] = [version, other].map((text) =>
    text.split(".").map((part) => parseInt(part))
  );
  return (ours!.map((part, at) => part - theirs![at]!).find(Boolean) ?? 0) < 0;
}

/** Throws if this Deno lacks something that SOS relies on. A newer one is given the chance. */
export function checkDeno(): void {
  const { deno } = Deno.version;
  const missing = INTERNALS.find((path) => typeof internal(path) !== "function");
  const isOld = isBefore(deno, OLDEST);
  if (missing === undefined && !isOld) return;
  const fault = isOld ? "is too old for SOS" : `lacks ${missing}, an internal that SOS needs`;
  throw new Error(
    `Deno ${deno} ${fault}; use a Deno from ${OLDEST} to ${NEWEST}, ` +
      "or install SOS with npm, which brings one",
  );
}

const serializeValue = internal("core.serialize") as (
  value: unknown,
  options: object,
) => Uint8Array<ArrayBuffer>;
const deserializeValue = internal("core.deserialize") as (
  bytes: Uint8Array,
  options: object,
) => unknown;

/** The bytes that `structuredClone` would copy `value` through. Shared memory is refused. */
export function serialize(value: unknown): Uint8Array<ArrayBuffer> {
  return serializeValue(value, { forStorage: true });
}

export function deserialize(bytes: Uint8Array): unknown {
  return deserializeValue(bytes, { forStorage: true });
}
