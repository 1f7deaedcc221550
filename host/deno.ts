// What SOS needs of Deno beyond its documented API, and the check that this Deno has it.

/** The versions that SOS has been run on. */
const WORKING_VERSIONS = "2.7.14 to 2.9.6";

/** The functions of `Deno[Deno.internal]` that this file and host/worker/inside call. */
const INTERNALS = [
  "inspectArgs",
  "core.compileFunction",
  "core.createSystemTimer",
  "core.deserialize",
  "core.evalContext",
  "core.getAsyncContext",
  "core.memoryUsage",
  "core.runNextTicks",
  "core.serialize",
  "core.setUnhandledPromiseRejectionHandler",
];

function internal(path: string): unknown {
  const all = Reflect.get(Deno, Reflect.get(Deno, "internal"));
  return path.split(".").reduce((holder, name) => holder?.[name], all);
}

/** Throws if this Deno lacks something that SOS relies on. */
export function checkDeno(): void {
  const missing = INTERNALS.find((path) => typeof internal(path) !== "function");
  if (missing === undefined) return;
  throw new Error(
    `Deno ${Deno.version.deno} lacks an internal function that SOS needs (${missing}); ` +
      `use a Deno from ${WORKING_VERSIONS}, or install SOS with npm, which brings one`,
  );
}

const serializeValue = internal("core.serialize") as (
  value: unknown,
  options: object,
) => Uint8Array;

/** The bytes that `structuredClone` would copy `value` through. Shared memory is refused. */
export function serialize(value: unknown): Uint8Array {
  return serializeValue(value, { forStorage: true });
}
