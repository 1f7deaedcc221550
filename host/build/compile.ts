// Turns one source file into a metered module: esbuild removes the types, then the meter runs.

import { type Message, transform, type TransformFailure } from "esbuild";
import { BuildError, languageOf, type Module, type Source } from "./module.ts";

const MOST_MESSAGES = 10;

/**
 * Turns a failure of esbuild into a BuildError. `place` names where a message points, and the
 * host's `folder` is left out of paths.
 */
export function explain(error: unknown, place: (message: Message) => string, folder = ""): never {
  const { errors } = error as Partial<TransformFailure>;
  if (errors === undefined) throw error;
  const lines = errors.slice(0, MOST_MESSAGES).map((message) => {
    const guess = /^Did you mean to import "(.+)" instead/.exec(message.notes[0]?.text ?? "")?.[1];
    const hint = guess ? `; did you mean ${guess}?` : "";
    return `${place(message)}: ${message.text.replaceAll(folder, "")}${hint}`;
  });
  throw new BuildError(lines.join("\n"));
}

export async function compile({ name, text }: Source): Promise<Module> {
  const { code, map } = await transform(text.replace(/^#!/, "//"), {
    loader: languageOf(name),
    format: "esm",
    sourcemap: "external",
    sourcesContent: false,
    legalComments: "none",
    supported: { decorators: false },
    logLevel: "silent",
  }).catch((error) =>
    explain(error, ({ location: at }) => at ? `${name}:${at.line}:${at.column + 1}` : name)
  );
  // Importing the TypeScript compiler takes a second, so it waits until a file needs it.
  const { meter } = await import("./meter.ts");
  try {
    return meter(name, code, (JSON.parse(map) as { mappings: string }).mappings);
  } catch (error) {
    throw error instanceof RangeError ? new BuildError(`${name}: nested too deeply`) : error;
  }
}
