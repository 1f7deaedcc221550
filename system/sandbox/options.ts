// Checks what a program gives to the sandbox, and puts it in the form that a guest is run from.

import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { describe } from "../../host/serial/queued_wire.ts";
import type { Start } from "../../libsos/protocol/sandbox/link.ts";
import { outputLimit } from "../captured_output.ts";
import { checkKinds, type Kind, KINDS, recordOf } from "../library_options.ts";
import { folder, sizeWithin } from "../options.ts";
import { inShare } from "../program.ts";
import { type Budget, parseBudget, parseDuration, UsageError } from "../units.ts";
import type { EvaluateOptions, GuestLimits, GuestOptions, SandboxOptions } from "./api.d.ts";

/** Sizes are in bytes. */
export interface Limits {
  budget: Budget | undefined;
  memory: number;
  timeoutMilliseconds: number;
  maxOutput: number;
}

export const DEFAULT_LIMITS: Limits = {
  budget: undefined,
  memory: 128 << 20,
  timeoutMilliseconds: 30_000,
  maxOutput: 1 << 20,
};

/** A host timer cannot wait much longer. */
const MAX_TIMEOUT_DAYS = 20;
const MAX_SOURCE_BYTES = 16 << 20;
const DEFAULT_NAME = "[source].ts";

const LIMIT_KINDS: Record<keyof GuestLimits, Kind> = {
  budget: KINDS.budget,
  memory: KINDS.memory,
  timeout: KINDS.timeout,
  maxOutput: KINDS.memory,
};
export const SANDBOX_KINDS: Record<keyof SandboxOptions, Kind> = {
  ...LIMIT_KINDS,
  env: KINDS.env,
  reuseWorkers: [(value) => typeof value === "boolean", "true or false"],
};
export const LOAD_KINDS: Record<keyof GuestOptions, Kind> = {
  ...LIMIT_KINDS,
  share: KINDS.share,
  publish: KINDS.publish,
  allowNet: KINDS.allowNet,
  functions: [recordOf((value) => typeof value === "function"), "like { NAME: function }"],
  name: [
    (value) => typeof value === "string" && /^[^/\0]{1,200}\.([cm]?[jt]s|[jt]sx)$/.test(value),
    'a file name such as "plugin.tsx", with no folder',
  ],
};
export const EVALUATE_KINDS: Record<keyof EvaluateOptions, Kind> = {
  ...LOAD_KINDS,
  input: [() => true, ""],
};

function named<Value>(name: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(`${name}: ${error.message}`) : error;
  }
}

function milliseconds(timeout: number | string): number {
  const value = parseDuration(timeout) / 1e6;
  if (value >= 1 && value <= MAX_TIMEOUT_DAYS * 24 * 3600e3) return value;
  throw new UsageError(`must be from 1ms to ${MAX_TIMEOUT_DAYS * 24}h`);
}

/** Checks `options` against `kinds`. The limits that they leave out come from `defaults`. */
export function limitsOf(
  options: GuestLimits,
  kinds: Record<string, Kind>,
  defaults: Limits,
): Limits {
  checkKinds(options, kinds);
  const { budget, memory, timeout, maxOutput } = options;
  const limits = { ...defaults };
  if (budget != null) limits.budget = named("budget", () => parseBudget(budget));
  if (memory != null) limits.memory = named("memory", () => sizeWithin("1M", "1T", memory));
  if (timeout != null) limits.timeoutMilliseconds = named("timeout", () => milliseconds(timeout));
  if (maxOutput != null) limits.maxOutput = outputLimit(maxOutput);
  return limits;
}

function hostPath(url: URL): string {
  if (url.protocol === "file:") return fileURLToPath(url);
  throw new UsageError(`${url} is not a file: URL; nothing is fetched`);
}

/** The real path of the `share` option. */
export function shareOf({ share }: GuestOptions): string | undefined {
  if (share == null) return undefined;
  return named("share", () => folder(share instanceof URL ? hostPath(share) : share as string));
}

/** A file in the share is loaded from there. Any other source is given to the guest as text. */
export function locate(
  source: unknown,
  { name }: GuestOptions,
  share: string | undefined,
): Pick<Start, "path" | "text"> {
  if (typeof source === "string") return { path: `/home/${name ?? DEFAULT_NAME}`, text: source };
  if (!(source instanceof URL)) {
    throw new UsageError("the source must be a module's text, or a file: URL");
  }
  const file = hostPath(source);
  try {
    const { isFile, size } = Deno.statSync(file);
    if (!isFile) throw new Error("it is not a file");
    const path = inShare(file, share);
    if (path) return { path, text: undefined };
    if (size > MAX_SOURCE_BYTES) throw new Error(`it is larger than ${MAX_SOURCE_BYTES >> 20} MiB`);
    return { path: `/home/${name ?? basename(file)}`, text: Deno.readTextFileSync(file) };
  } catch (error) {
    throw new UsageError(`${file}: ${describe(error)}`);
  }
}
