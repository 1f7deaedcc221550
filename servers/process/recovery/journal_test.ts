import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Journal } from "./journal.ts";
import { Kept, kept, KeptMap, KeptSet } from "./kept.ts";

class Node extends Kept {
  static override transient() {
    return { listener: undefined };
  }

  value: unknown = 0;
  next: Node | undefined;
  listener: (() => void) | undefined;
  readonly members = new KeptSet<Node>();
  readonly named = new KeptMap<number, Node>();
  readonly list = kept<number[]>([]);
}

/** The graph with its objects numbered, so that order and sharing are compared too. */
function shapeOf(root: Node) {
  const nodes = [root];
  const number = (node?: Node) =>
    node && (nodes.includes(node) ? nodes.indexOf(node) : nodes.push(node) - 1);
  const shape = [];
  for (const node of nodes) {
    assert(node instanceof Node);
    const named = [...node.named].sort(([a], [b]) => a - b).map(([key, to]) => [key, number(to)]);
    shape.push([node.value, number(node.next), [...node.members].map(number), named, [
      ...node.list,
    ]]);
  }
  return { nodes, shape };
}

const value = fc.oneof(
  fc.integer(),
  fc.string({ unit: "binary" }),
  fc.bigInt(),
  fc.uint8Array(),
  fc.constantFrom(undefined, true, "\n"),
  fc.array(fc.nat()),
);
const ACTIONS = ["value", "next", "add", "drop", "name", "unname", "push", "listen", "clear"];
const step = fc.record({
  action: fc.constantFrom(...ACTIONS, "save", "save", "crash"),
  of: fc.nat(),
  to: fc.nat(),
  value,
});

Deno.test("after a crash the records are those of the last save", async () => {
  await fc.assert(
    fc.property(fc.array(step, { maxLength: 120, size: "max" }), (steps) => {
      const memory = new Uint8Array(1 << 16);
      let [journal, root] = [new Journal<Node>(memory, { Node }), new Node()];
      journal.save(root);
      let saved = shapeOf(root).shape;
      for (const { action, of, to, value } of [...steps, { ...steps[0]!, action: "crash" }]) {
        const { nodes, shape } = shapeOf(root);
        const [node, other] = [
          nodes[of % nodes.length]!,
          nodes[to % (nodes.length + 1)] ?? new Node(),
        ];
        if (action === "value") node.value = value;
        if (action === "next") node.next = other;
        if (action === "add") node.members.add(other);
        if (action === "drop") node.members.delete(other);
        if (action === "name") node.named.set(to % 4, other);
        if (action === "unname") node.named.delete(to % 4);
        if (action === "push") node.list.push(to);
        if (action === "listen") node.listener = () => {};
        if (action === "clear") node.members.clear();
        if (action === "save") {
          journal.save(root);
          saved = shape;
        }
        if (action !== "crash") continue;
        journal = new Journal<Node>(memory, { Node });
        root = journal.load()!;
        assert.deepEqual(shapeOf(root).shape, saved);
        assert.equal(root.listener, undefined);
        journal.save(root);
      }
    }),
    { seed: 1, numRuns: 200 },
  );
});

Deno.test("a long log starts again in the other half", () => {
  const memory = new Uint8Array(4096);
  const [journal, root] = [new Journal<Node>(memory, { Node }), new Node()];
  for (let turn = 0; turn <= 5000; turn++) {
    root.value = turn;
    journal.save(root);
  }
  assert.equal(journal.overflowed, false);
  assert.equal(new Journal<Node>(memory, { Node }).load()!.value, 5000);
});

Deno.test("records that outgrow the memory are not trusted afterwards", () => {
  const memory = new Uint8Array(4096);
  const [journal, root] = [new Journal<Node>(memory, { Node }), new Node()];
  for (const value of [1, "x".repeat(4096), 2]) {
    root.value = value;
    journal.save(root);
  }
  const restarted = new Journal(memory, { Node });
  assert.deepEqual([restarted.overflowed, restarted.load()], [true, undefined]);
});

Deno.test("a change that would not be noticed fails", () => {
  const root = new Node();
  const plain = root.value = { count: 1 };
  new Journal<Node>(new Uint8Array(4096), { Node }).save(root);
  assert.throws(() => plain.count++, TypeError);
});
