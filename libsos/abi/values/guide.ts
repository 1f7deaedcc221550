// Tells the writer of a value which keys of an object to send.
//
// zod strips the keys that an object's schema does not name, and people rely on that to keep a
// password out of a reply. So those keys must never leave the sender. The sender does not know which
// branch of a union will match, so a guide stands for every type that a place may have, and keeps
// a key if any of them would.

import type { ObjectType, Type } from "./types.ts";

/** Stands for a type that keeps everything. */
const ANY = -1;

export interface Member {
  guide: Guide;
  /** The words of its key, once the writer has made them. */
  halves: Int32Array | undefined;
}

interface Inside {
  /** The keys that some type names. */
  members: Map<string, Member>;
  /** For any other key. Undefined if those are stripped. */
  rest: Guide | undefined;
  /** For the items of an array or a set, and the keys and values of a map. */
  items: Guide;
}

export class Guide {
  #inside: Inside | undefined;

  /** `guides` has those of the same table, so that a recursive type needs only a few. */
  constructor(
    private readonly table: Type[],
    private readonly types: number[] = [0],
    private readonly guides: Map<string, Guide> = new Map(),
  ) {}

  get inside(): Inside {
    return this.#inside ??= this.#lookInside();
  }

  #lookInside(): Inside {
    const objects: ObjectType[] = [];
    const items: number[] = [];
    // The loop also visits what it adds.
    const types = new Set(this.types);
    for (const index of types) {
      const type = this.table[index];
      if (!type || type.kind === "any") {
        objects.push({ kind: "object", members: [], rest: ANY });
        items.push(ANY);
      } else if ("inner" in type) types.add(type.inner);
      else if ("options" in type) type.options.forEach((option) => types.add(option));
      else if (type.kind === "tagged") type.cases.forEach((each) => types.add(each.type));
      else if (type.kind === "map") items.push(type.key, type.value);
      else if ("items" in type) {
        items.push(...type.items, ...type.rest === undefined ? [] : [type.rest]);
      } else if (type.kind === "object") objects.push(type);
    }
    const typesOf = (key?: string): number[] =>
      objects.map(({ members, rest }) => members.find(({ name }) => name === key)?.type ?? rest)
        .filter((type) => typeof type === "number");
    const names = new Set(objects.flatMap(({ members }) => members.map(({ name }) => name)));
    return {
      members: new Map(
        [...names].map((name) => [name, { guide: this.#guide(typesOf(name)), halves: undefined }]),
      ),
      // A strict object's other keys are sent, for the kernel to refuse.
      rest: objects.some(({ rest }) => rest !== "strip") ? this.#guide(typesOf()) : undefined,
      items: this.#guide(items),
    };
  }

  #guide(types: number[]): Guide {
    const distinct = [...new Set(types)].sort();
    const name = distinct.join();
    if (!this.guides.has(name)) this.guides.set(name, new Guide(this.table, distinct, this.guides));
    return this.guides.get(name)!;
  }
}
