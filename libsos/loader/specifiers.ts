// The kinds of names that an import may give, and what to say when one leads nowhere.

import type { RequestKind } from "./contract.ts";

/** libsos, and those of its files that are public. */
export const LIBSOS =
  /^libsos(\/(abi|ipc|linux|program|protocol|time|worker)\/\w+\.ts|\/channels\/mod\.ts)?$/;

const NODE_BUILT_INS = `assert async_hooks buffer child_process cluster console constants crypto
  dgram diagnostics_channel dns domain events fs http http2 https inspector module net os path
  perf_hooks process punycode querystring readline repl sea sqlite stream string_decoder sys test
  timers tls trace_events tty url util v8 vm wasi worker_threads zlib`.split(/\s+/);

export function isNodeBuiltIn(name: string): boolean {
  return NODE_BUILT_INS.includes(name.split("/")[0]!);
}

/** `name` or `@scope/name`, if that is how the specifier starts. */
export function packageNameOf(specifier: string): string | undefined {
  return /^(@[^/:]+\/)?[^@./:][^/:]*(?=$|\/)/.exec(specifier)?.[0];
}

/** An import's path may end as a URL's does. Each `?query` or `#fragment` is another instance. */
export function splitQuery(specifier: string, kind: RequestKind): [string, query: string] {
  const at = kind === "import" && /^(\.|\/|file:)/.test(specifier) ? specifier.search(/[?#]/) : -1;
  return at < 0 ? [specifier, ""] : [specifier.slice(0, at), specifier.slice(at)];
}

/** Packages tell a missing module from a broken one by Node's `code`. */
export function codedError(code: string, message: string): TypeError {
  return Object.assign(new TypeError(message), { code });
}

function cureFor(specifier: string, name: string | undefined): string {
  if (name === "sos") {
    const uses = "give this file to --system, sos test or deno run; a program imports libsos";
    return `it is the library of the host; ${uses}`;
  }
  if (name === "libsos") return "libsos has no such public file";
  if (specifier.startsWith("jsr:")) {
    return "SOS fetches nothing; install it with `npx jsr add`, and import it without jsr:";
  }
  if (/^https?:/.test(specifier)) return "SOS fetches nothing; save the file, and import its path";
  if (name === undefined) return "it is neither a path nor the name of a package";
  if (name === specifier && /\.(m?[jt]sx?|json)$/.test(name)) {
    return `there is no such package; for a file, write "./${specifier}"`;
  }
  return `the package ${name} is not in node_modules, and SOS fetches nothing; ` +
    `run \`npm install ${name}\` in the project's folder`;
}

export function missingPackage(
  specifier: string,
  name: string | undefined,
  kind: RequestKind,
): TypeError {
  const code = kind === "import" ? "ERR_MODULE_NOT_FOUND" : "MODULE_NOT_FOUND";
  return codedError(code, cureFor(specifier, name));
}

/** Puts the place and the specifier before the cause that a resolver gave. */
export function cannotImport(place: string, specifier: string, error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const { code = "ERR_MODULE_NOT_FOUND" } = error as { code?: string };
  return codedError(code, `${place}: cannot import "${specifier}": ${error.message}`);
}

/** A better cause than `error`, for a program that was copied into the machine alone. */
export function whyAlone(specifier: string, typedPath: string, error: unknown): unknown {
  const { code, message } = error as { code?: string; message: string };
  const isRelative = /^\.{1,2}\//.test(specifier);
  if (!isRelative && !message.includes("node_modules")) return error;
  // The innermost folder that holds both the program and what it imports.
  const names = typedPath.split("/").slice(0, -1);
  for (const _ of specifier.match(/\.\.\//g) ?? []) {
    if (names.length === 0 || /^\.{1,2}$/.test(names.at(-1)!)) names.push("..");
    else names.pop();
  }
  const folder = names.join("/") || (typedPath.startsWith("/") ? "/" : ".");
  const share = isRelative
    ? /^[\w./@+-]+$/.test(folder) ? folder : JSON.stringify(folder)
    : "the folder that holds the program and its node_modules";
  return codedError(code!, `a program sees no host file outside the share; give --share ${share}`);
}
