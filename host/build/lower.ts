// Has esbuild rewrite what the translator cannot: decorators, `accessor` and namespaces.

import type { TransformFailure } from "esbuild";
import type { Dialect } from "../../libsos/loader/contract.ts";
import { BuildError } from "./errors.ts";
import { esbuild } from "./esbuild.ts";
import { withPragmas } from "./translator/jsx.ts";

/** esbuild is a process of its own, whose memory no limit of a program's covers. */
const MAX_LOWERED_LENGTH = 1 << 20;

/** The message of a BuildError goes on from the file's name. */
export async function lower(
  text: string,
  dialect: Dialect,
): Promise<{ code: string; mappings: string }> {
  if (text.length > MAX_LOWERED_LENGTH) {
    throw new BuildError(": a file with decorators or namespaces may have 1 MiB of source at most");
  }
  const jsx = dialect.jsx && withPragmas(text, dialect.jsx);
  const { transform } = await esbuild();
  try {
    const { code, map } = await transform(text, {
      loader: `${dialect.typescript ? "ts" : "js"}${jsx ? "x" : ""}`,
      jsx: jsx?.jsx === "automatic" ? "automatic" : "transform",
      jsxFactory: jsx?.jsxFactory,
      jsxFragment: jsx?.jsxFragmentFactory,
      jsxImportSource: jsx?.jsxImportSource,
      tsconfigRaw: { compilerOptions: { experimentalDecorators: dialect.experimentalDecorators } },
      supported: { decorators: false },
      // It renames an inner class or function that shadows an outer one.
      keepNames: true,
      charset: "utf8",
      sourcemap: "external",
      sourcesContent: false,
      logLevel: "silent",
    });
    return { code, mappings: (JSON.parse(map) as { mappings: string }).mappings };
  } catch (error) {
    const [first] = (error as Partial<TransformFailure>).errors ?? [];
    if (first === undefined) throw error;
    const { location: at, text } = first;
    throw new BuildError(`${at ? `:${at.line}:${at.column + 1}` : ""}: ${text}`);
  }
}
