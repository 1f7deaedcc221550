// Writes a device tree as the blob that a kernel reads: chapter 5 of the Devicetree Specification.

/** `true` is a property with no value, and numbers are 32-bit cells. */
export type Property = true | string | string[] | number | number[] | Uint8Array;

/** Its properties and its children, by name. What is undefined is left out. */
export interface TreeNode {
  [name: string]: Property | TreeNode | undefined;
}

const MAGIC = 0xd00dfeed;
const VERSION = 17;
const LAST_COMPATIBLE_VERSION = 16;
const HEADER_BYTES = 40;
/** The list of reserved memory is empty, so it is only its final entry of zeros. */
const RESERVATIONS_BYTES = 16;
const Token = { beginNode: 1, endNode: 2, property: 3, end: 9 } as const;

function cells(...values: number[]): number[] {
  return values.flatMap((value) => [24, 16, 8, 0].map((shift) => (value >>> shift) & 0xff));
}

function terminated(text: string): number[] {
  return [...new TextEncoder().encode(text), 0];
}

function padded(bytes: number[]): number[] {
  return [...bytes, ...new Uint8Array(-bytes.length & 3)];
}

function bytesOf(value: Property): number[] {
  if (value === true) return [];
  if (value instanceof Uint8Array) return [...value];
  return [value].flat().flatMap((item) =>
    typeof item === "string" ? terminated(item) : cells(item)
  );
}

function isNode(value: Property | TreeNode | undefined): value is TreeNode {
  return typeof value === "object" && !Array.isArray(value) && !(value instanceof Uint8Array);
}

export function flatten(root: TreeNode): Uint8Array {
  const structure: number[] = [];
  const names: number[] = [];
  const nameOffsets = new Map<string, number>();

  function addProperty(name: string, value: number[]): void {
    if (!nameOffsets.has(name)) {
      nameOffsets.set(name, names.length);
      names.push(...terminated(name));
    }
    structure.push(...cells(Token.property, value.length, nameOffsets.get(name)!));
    structure.push(...padded(value));
  }

  function addNode(name: string, node: TreeNode): void {
    structure.push(...cells(Token.beginNode), ...padded(terminated(name)));
    // All of a node's properties must come before its first child.
    for (const [key, value] of Object.entries(node)) {
      if (value !== undefined && !isNode(value)) addProperty(key, bytesOf(value));
    }
    for (const [key, value] of Object.entries(node)) if (isNode(value)) addNode(key, value);
    structure.push(...cells(Token.endNode));
  }

  addNode("", root);
  structure.push(...cells(Token.end));

  const structureAt = HEADER_BYTES + RESERVATIONS_BYTES;
  const namesAt = structureAt + structure.length;
  const blob = new Uint8Array(namesAt + names.length);
  const bootProcessor = 0;
  blob.set([
    ...cells(MAGIC, blob.length, structureAt, namesAt, HEADER_BYTES),
    ...cells(VERSION, LAST_COMPATIBLE_VERSION, bootProcessor, names.length, structure.length),
  ]);
  blob.set(structure, structureAt);
  blob.set(names, namesAt);
  return blob;
}
