// esbuild, loaded when it is first needed. It runs as a child process, which must be stopped.

import type { BuildFailure } from "esbuild";
import { BuildError } from "./errors.ts";

type Esbuild = typeof import("esbuild");

const MAX_MESSAGES = 10;

let loading: Promise<Esbuild> | undefined;

export function esbuild(): Promise<Esbuild> {
  return loading ??= import("esbuild");
}

export async function stopEsbuild(): Promise<void> {
  await (await loading)?.stop();
}

/** Throws what a build has failed with, as a BuildError if the fault is in the sources. */
export function explain(error: unknown): never {
  const { errors } = error as Partial<BuildFailure>;
  if (errors === undefined) throw error;
  const lines = errors.slice(0, MAX_MESSAGES).map(({ location: at, text }) =>
    at ? `${at.file}:${at.line}:${at.column + 1}: ${text}` : text
  );
  throw new BuildError(lines.join("\n"));
}
