// Values that JSON would lose or refuse, in a form that it keeps. Each becomes an object with one
// field, whose name says what it was.

export type Scalar =
  | number
  | string
  | boolean
  /** Stands for undefined, which is far more common in a server's records than null. */
  | null
  | { null: 0 }
  | { number: string }
  | { bigint: string }
  | { bytes: string }
  | { date: string };

type Tree = Scalar | Tree[] | { record: [string, Tree][] } | { map: Tree } | { set: Tree };

/** Whether a value has no parts that could be shared or changed. Bytes and dates count as such. */
export function isScalar(value: unknown): boolean {
  return typeof value !== "object" || value === null || value instanceof Uint8Array ||
    value instanceof Date;
}

export function encodeScalar(value: unknown): Scalar {
  switch (typeof value) {
    case "string":
    case "boolean":
      return value;
    case "undefined":
      return null;
    case "number":
      if (Object.is(value, -0)) return { number: "-0" };
      return Number.isFinite(value) ? value : { number: String(value) };
    case "bigint":
      return { bigint: String(value) };
  }
  if (value === null) return { null: 0 };
  if (value instanceof Uint8Array) return { bytes: value.toBase64() };
  if (value instanceof Date) return { date: String(value.getTime()) };
  throw new TypeError(`a ${typeof value} cannot be kept across a crash`);
}

export function decodeScalar(scalar: Scalar): unknown {
  if (typeof scalar !== "object" || scalar === null) return scalar ?? undefined;
  if ("number" in scalar) return Number(scalar.number);
  if ("bigint" in scalar) return BigInt(scalar.bigint);
  if ("bytes" in scalar) return Uint8Array.fromBase64(scalar.bytes);
  return "date" in scalar ? new Date(Number(scalar.date)) : null;
}

/** For a value without cycles, such as a reply. */
export function encodeTree(value: unknown): Tree {
  if (isScalar(value)) return encodeScalar(value);
  if (Array.isArray(value)) return Array.from(value, encodeTree);
  if (value instanceof Map) return { map: encodeTree([...value]) };
  if (value instanceof Set) return { set: encodeTree([...value]) };
  return { record: Object.entries(value as object).map(([key, part]) => [key, encodeTree(part)]) };
}

export function decodeTree(encoded: unknown): unknown {
  const tree = encoded as Tree;
  if (Array.isArray(tree)) return tree.map(decodeTree);
  if (typeof tree !== "object" || tree === null) return decodeScalar(tree);
  if ("map" in tree) return new Map(decodeTree(tree.map) as [unknown, unknown][]);
  if ("set" in tree) return new Set(decodeTree(tree.set) as unknown[]);
  if (!("record" in tree)) return decodeScalar(tree);
  return Object.fromEntries(tree.record.map(([key, part]) => [key, decodeTree(part)]));
}
