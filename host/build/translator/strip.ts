// Turns TypeScript and JSX into JavaScript, with sucrase. Every token stays on its line.

import { type Options, transform } from "sucrase";
import type { Dialect, JsxOptions } from "../../../libsos/loader/contract.ts";
import { withPragmas } from "./jsx.ts";
import { SourceFault, unexpectedAt } from "./parse.ts";

export interface Stripped {
  code: string;
  /** From `code` to the source, encoded as in a source map. Empty if they are the same. */
  mappings: string;
}

const NAMESPACE = /(?<!declare\s+)\b(namespace|module)[ \t]+[\p{ID_Continue}$.]+\s*(?<!\$)\{/u;
const DECORATOR = /(^|[;{}(,=]|\bexport|\bdefault)\s*@[\w$(]|\baccessor[ \t]+[\w$#["']/m;

/** Whether a text may have a namespace, which sucrase would drop without a word. */
export function mayHaveNamespace(text: string): boolean {
  return /\b(namespace|module)[ \t]/.test(text) && NAMESPACE.test(text);
}

/** Whether a text may have a decorator or an `accessor`, which V8 cannot run. */
export function mayHaveDecorator(text: string): boolean {
  return DECORATOR.test(text);
}

function jsxSettings(options: JsxOptions): Partial<Options> {
  return {
    production: true,
    jsxRuntime: options.jsx as "automatic" | "classic",
    jsxImportSource: options.jsxImportSource ?? "react",
    jsxPragma: options.jsxFactory ?? "React.createElement",
    jsxFragmentPragma: options.jsxFragmentFactory ?? "React.Fragment",
  };
}

/** With `convert`, imports and exports become CommonJS. Throws a SourceFault. */
export function strip(
  text: string,
  { goal, typescript, jsx }: Dialect,
  convert: boolean,
): Stripped {
  const transforms: Options["transforms"] = [];
  if (typescript) transforms.push("typescript");
  if (jsx) transforms.push("jsx");
  if (convert) transforms.push("imports");
  if (transforms.length === 0) return { code: text, mappings: "" };
  try {
    const { code, sourceMap } = transform(text, {
      transforms,
      ...jsx && jsxSettings(withPragmas(text, jsx)),
      disableESTransforms: true,
      preserveDynamicImport: true,
      injectCreateRequireForImportRequire: goal === "module",
      filePath: "source",
      sourceMapOptions: { compiledFilename: "code" },
    });
    return { code, mappings: sourceMap!.mappings };
  } catch (error) {
    const { pos, message } = error as { pos?: number; message: string };
    if (pos === undefined) throw error;
    const cause = message.replace(/^Error transforming source: | \(\d+:\d+\)$/g, "");
    const offset = pos + Math.max(0, text.slice(pos, pos + 200).search(/\S/));
    throw new SourceFault(
      cause.replace(/^Unexpected token/, () => unexpectedAt(text, offset)),
      offset,
    );
  }
}
