// A protocol as plain data. This is the form in which it reaches the kernel, and from which the
// codec, the C header and the reference page are made.

import type { Bounds, Type } from "./values/types.ts";

/** Kinds that fill one word and need no parameters. */
export const SIMPLE_KINDS = [
  "boolean",
  "float",
  "cap",
  "pointer",
  "word",
  "long",
  "cint",
  "cuint",
] as const;

/** With `coerce`, the sender first converts what it is given, as `z.coerce` does. */
export type Field = Layout & { coerce?: true };

type Layout =
  | { kind: Exclude<(typeof SIMPLE_KINDS)[number], "float"> }
  | { kind: "float" } & Bounds
  | { kind: "integer"; min: number; max: number }
  | { kind: "bigint"; signed: boolean }
  | { kind: "enum"; values: string[] }
  | { kind: "string"; min: number; max: number }
  | { kind: "bytes" | "tail"; max: number }
  | { kind: "lease"; access: LeaseAccess }
  | { kind: "optional"; inner: Field }
  | { kind: "array"; element: Field; min: number; max: number }
  | { kind: "object"; fields: Fields; strict?: true }
  /** No fixed layout: see values/format.ts. */
  | { kind: "value"; types: Type[] };

export type Fields = Record<string, Field>;

/** What the server may do with lent memory. */
export type LeaseAccess = "read" | "write";

/** Lent memory, as the server sees it. */
export interface Lease {
  address: number;
  length: number;
}

/** The numbers by which a call table finds a method. */
export interface Routes {
  /** `svc #0` with this number in x8. The request's fields are x0 to x5. */
  trap?: number;
  /** A plain message to the table with this number in word 0. */
  number?: number;
  /** A fault of this kind. Only the kernel can send such a request. */
  fault?: number;
}

export interface MethodDescription extends Routes {
  request: Fields;
  reply: Fields;
  /** The fields of each error that it declares, by the error's name. */
  errors?: Record<string, Fields>;
}

export interface ProtocolDescription {
  name: string;
  methods: Record<string, MethodDescription>;
}

/**
 * A method's label is the FNV-1a hash of its full name, so adding or reordering methods moves no
 * label, and a client of the wrong protocol is refused instead of misread.
 */
export function labelOf(protocol: string, method: string): number {
  const name = `${protocol}.${method}`;
  let hash = 0x811c9dc5;
  for (let index = 0; index < name.length; index++) {
    hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193);
  }
  return (hash & 0x1fff_ffff) | 0x2000_0000;
}
