// Ranges that do not overlap, in an AVL tree sorted by address. Each node knows the widest gap below
// it, so finding room for a new range is as quick as finding a range.

export interface Range {
  readonly from: number;
  readonly to: number;
}

interface Node<Of> {
  readonly range: Of;
  readonly left: Tree<Of>;
  readonly right: Tree<Of>;
  readonly height: number;
  /** Where the subtree's first range starts and its last ends, and the widest gap between. */
  readonly low: number;
  readonly high: number;
  readonly gap: number;
}

/** Nodes never change, so a copy of a tree is its root. */
type Tree<Of> = Node<Of> | undefined;

function heightOf(tree: Tree<Range>): number {
  return tree ? tree.height : 0;
}

function node<Of extends Range>(left: Tree<Of>, range: Of, right: Tree<Of>): Node<Of> {
  return {
    range,
    left,
    right,
    height: 1 + Math.max(heightOf(left), heightOf(right)),
    low: left ? left.low : range.from,
    high: right ? right.high : range.to,
    gap: Math.max(
      left ? Math.max(left.gap, range.from - left.high) : 0,
      right ? Math.max(right.gap, right.low - range.to) : 0,
    ),
  };
}

/** As `node`, for subtrees whose heights may differ by two. */
function balanced<Of extends Range>(left: Tree<Of>, range: Of, right: Tree<Of>): Node<Of> {
  const lean = heightOf(left) - heightOf(right);
  if (lean > 1) {
    const { left: outer, range: top, right: inner } = left!;
    if (heightOf(outer) >= heightOf(inner)) return node(outer, top, node(inner, range, right));
    return node(node(outer, top, inner!.left), inner!.range, node(inner!.right, range, right));
  }
  if (lean < -1) {
    const { left: inner, range: top, right: outer } = right!;
    if (heightOf(outer) >= heightOf(inner)) return node(node(left, range, inner), top, outer);
    return node(node(left, range, inner!.left), inner!.range, node(inner!.right, top, outer));
  }
  return node(left, range, right);
}

function inserted<Of extends Range>(tree: Tree<Of>, range: Of): Node<Of> {
  if (!tree) return node(undefined, range, undefined);
  return range.from < tree.range.from
    ? balanced(inserted(tree.left, range), tree.range, tree.right)
    : balanced(tree.left, tree.range, inserted(tree.right, range));
}

function without<Of extends Range>({ left, range, right }: Node<Of>, from: number): Tree<Of> {
  if (from < range.from) return balanced(without(left!, from), range, right);
  if (from > range.from) return balanced(left, range, without(right!, from));
  if (!left || !right) return left ?? right;
  let successor = right;
  while (successor.left) successor = successor.left;
  return balanced(left, successor.range, without(right, successor.range.from));
}

function collect<Of extends Range>(tree: Tree<Of>, from: number, to: number, into: Of[]): Of[] {
  if (!tree || tree.high <= from || tree.low >= to) return into;
  collect(tree.left, from, to, into);
  if (tree.range.to > from && tree.range.from < to) into.push(tree.range);
  return collect(tree.right, from, to, into);
}

/** Searches from `floor` to `ceiling`, where only the ranges of `tree` can be in the way. */
function highestGap(
  tree: Tree<Range>,
  floor: number,
  ceiling: number,
  size: number,
): number | undefined {
  if (ceiling - floor < size) return undefined;
  if (!tree) return ceiling - size;
  if (Math.max(tree.gap, tree.low - floor, ceiling - tree.high) < size) return undefined;
  return highestGap(tree.right, Math.max(floor, tree.range.to), ceiling, size) ??
    highestGap(tree.left, floor, Math.min(ceiling, tree.range.from), size);
}

export class RangeTree<Of extends Range> {
  size = 0;
  /** The sum of the ranges' lengths. */
  covered = 0;
  #root: Tree<Of>;

  get height(): number {
    return heightOf(this.#root);
  }

  /** The range that holds `at`. */
  find(at: number): Of | undefined {
    const range = this.after(at);
    return range && range.from <= at ? range : undefined;
  }

  /** The first range that ends after `at`. */
  after(at: number): Of | undefined {
    let found: Of | undefined;
    for (let tree = this.#root; tree;) {
      if (tree.range.to > at) {
        found = tree.range;
        if (found.from <= at) break;
        tree = tree.left;
      } else tree = tree.right;
    }
    return found;
  }

  /** The ranges that overlap this one, in order. */
  within(from: number, to: number): Of[] {
    return from < to ? collect(this.#root, from, to, []) : [];
  }

  isFree(from: number, to: number): boolean {
    return (this.after(from)?.from ?? Infinity) >= to;
  }

  /** The highest place between `floor` and `ceiling` where `size` is free. */
  highestGap(floor: number, ceiling: number, size: number): number | undefined {
    return highestGap(this.#root, floor, ceiling, size);
  }

  /** Its place must be free. */
  insert(range: Of): void {
    this.#root = inserted(this.#root, range);
    this.size++;
    this.covered += range.to - range.from;
  }

  /** It must be in the tree. */
  remove(range: Of): void {
    this.#root = without(this.#root!, range.from);
    this.size--;
    this.covered -= range.to - range.from;
  }

  copy(): RangeTree<Of> {
    const copy = new RangeTree<Of>();
    copy.#root = this.#root;
    copy.size = this.size;
    copy.covered = this.covered;
    return copy;
  }
}
