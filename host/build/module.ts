// One source file on its way through the build, and the errors that it can cause.

import { RESERVED_PREFIX } from "../worker/image.ts";
import { decodeMappings, findSegment } from "../worker/source_map.ts";
import { type Cache, hash } from "./cache.ts";

/** A fault in the program being built. Each line of the message is `file:line:column: cause`. */
export class BuildError extends Error {
  override name = "BuildError";
}

export interface Source {
  /** What messages and stack traces call the file. Its ending tells the language. */
  name: string;
  text: string;
}

/** A source file as metered JavaScript. It depends on the file's text and language alone. */
export interface Module {
  code: string;
  /** From `code` to the source file, encoded as in a source map. */
  mappings: string;
  /** The specifiers of its static imports, in order. */
  imports: string[];
  /** The functions that it declares at its top level. */
  functions: string[];
}

/** A statement that gives a function or a class its `name` back if the bundler has changed it. */
export function keepName(expression: string, name: string): string {
  const value = JSON.stringify(name);
  return `${expression}.name===${value}||({}).constructor.defineProperty(${expression},"name",{value:${value}});`;
}

/** The function that stands for `import.meta` in a module's code. The linker defines it. */
export const META_NAME = `${RESERVED_PREFIX}meta`;

export type Language = "ts" | "js" | "json";

export function languageOf(name: string): Language {
  return name.endsWith(".json") ? "json" : /\.[mc]?js$/.test(name) ? "js" : "ts";
}

/** Text as editors save it: UTF-8, or UTF-16 with a byte-order mark. */
export function decodeSource(bytes: Uint8Array): string {
  const mark = ((bytes[0] ?? 0) << 8) | (bytes[1] ?? 0);
  const encoding = mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8";
  return new TextDecoder(encoding).decode(bytes);
}

/** `name:line:column` in the source, for a position (from 0) in code that `mappings` describes. */
export function locate(name: string, mappings: string, line: number, column: number): string {
  const at = findSegment(decodeMappings(mappings), line, column);
  return at === undefined ? name : `${name}:${at.sourceLine + 1}:${at.sourceColumn + 1}`;
}

/** The files that decide what the tools make of a source file. deno.json pins their versions. */
export const TOOL_FILES: readonly URL[] = [
  "./meter.ts",
  "./compile.ts",
  "./link.ts",
  "./bad_imports.ts",
  "../worker/image.ts",
  "../../deno.json",
].map((path) => new URL(path, import.meta.url));

let toolHash: Promise<string> | undefined;

/** The module for `source`, from the cache if it is there. */
export async function cachedModule(
  cache: Cache,
  source: Source,
  compile: (source: Source) => Promise<Module>,
): Promise<Module> {
  toolHash ??= Promise.all(TOOL_FILES.map((file) => Deno.readTextFile(file).catch(() => "")))
    .then((texts) => hash(texts.join("\0")));
  const key = await hash(`${await toolHash} ${languageOf(source.name)} ${source.text}`);
  const cached = await cache.get<Module>(key);
  if (cached !== undefined) return cached;
  const module = await compile(source);
  await cache.put(key, module);
  return module;
}
