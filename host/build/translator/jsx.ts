// Which functions JSX is turned into calls of.

import type { JsxOptions } from "../../../libsos/loader/contract.ts";

/** A comment such as `@jsxImportSource preact` overrides the project's options. */
export function withPragmas(text: string, options: JsxOptions): JsxOptions {
  const pragma = (name: string) => new RegExp(`[*/]\\s*@${name}\\s+([^\\s*]+)`).exec(text)?.[1];
  const [source, runtime] = [pragma("jsxImportSource"), pragma("jsxRuntime")];
  const isAutomatic = runtime === undefined
    ? source !== undefined || /^(react-jsx|precompile)/.test(options.jsx ?? "")
    : runtime === "automatic";
  return {
    jsx: isAutomatic ? "automatic" : "classic",
    jsxFactory: pragma("jsx") ?? options.jsxFactory,
    jsxFragmentFactory: pragma("jsxFrag") ?? options.jsxFragmentFactory,
    jsxImportSource: source ?? options.jsxImportSource,
  };
}
