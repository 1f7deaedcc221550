// What a worker's bootstrap asks the host while it loads code.
//
// The worker posts a question and waits. It never returns to its event loop, so the answer cannot
// be a message: the host writes it into a buffer that came with the question.

import type { Translation } from "./image.ts";

export interface Refusal {
  kind: "refusal";
  message: string;
  /** As Node's errors have it, or empty. */
  code: string;
}

/** A file of the user's, which V8 will know by `url`. It has no `text` if it is a file of the host. */
export interface UserScript extends Pick<Translation, "code" | "mappings"> {
  url: string;
  name: string;
  text: string | undefined;
}

/** Any of these may be answered with a Refusal. Every field of an answer is a primitive value. */
export interface Questions {
  /** The name of the file on the host that an import leads to. */
  find(specifier: string, importer: string, kind: string): { kind: "found"; name: string };
  /** That file. `found` is in JSON, and answers its own imports by their `requestKey`. */
  module(
    name: string,
  ):
    | Translation & { found: string }
    | { kind: "source"; text: string; dialect: string; key: string };
  /** The translation of a text if the cache has it, and otherwise the key to `keep` it under. */
  cached(text: string, dialect: string): Translation | { kind: "missing"; key: string };
  keep(key: string, translation: Translation): { kind: "kept" };
  lower(text: string, dialect: string): { kind: "lowered"; code: string; mappings: string };
  /** Asked only if a debugger may attach. */
  compiling(script: UserScript): { kind: "ready"; code: string };
  /** The translator's script in UTF-8, and then its bytecode. */
  translator(): Uint8Array;
  bytecode(): Uint8Array;
}

export interface Question {
  question: keyof Questions;
  values: unknown[];
  /** It starts with a header, and grows to hold the answer. */
  reply: SharedArrayBuffer;
}

/** Indices of the header's 32-bit words. */
export const Reply = { state: 0, length: 1 } as const;
export const ReplyState = { waiting: 0, json: 1, bytes: 2 } as const;
export const REPLY_HEADER_BYTES = 8;
export const MAX_REPLY_BYTES = 256 << 20;
