/** A region's blocks, in an order that WebAssembly's nested blocks and loops can express. */

import { foreseeStores, type Instruction } from "./pointers.ts";
import type { NearPage } from "./profile.ts";

/** A way out of a block. Without a `block` it leaves the region. */
export interface Edge {
  /** The distance in bytes from the region's entry. */
  readonly target: number;
  readonly chance: number;
  /** It goes backwards, through a register or to another page, so the budget is checked. */
  readonly isChecked: boolean;
  block: Block | undefined;
}

export class Block {
  readonly instructions: Instruction[] = [];
  /** For each instruction, a bit for each register that is about to be stored through. */
  readonly willStore: number[] = [];
  /** It ends in a call of the host, which comes back by `next`. A direct one goes by `taken`. */
  calls = false;
  /** Where its last instruction branches or is expected to jump, and the way on past it. */
  taken: Edge | undefined = undefined;
  next: Edge | undefined = undefined;
  readonly predecessors: Block[] = [];
  /** Its position in reverse postorder. */
  order = -1;
  dominator: Block | undefined = undefined;
  /** The header of the innermost loop that holds it, not counting a loop that it heads. */
  parent: Block | undefined = undefined;
  /** If it heads a loop: the loop's other blocks, with each inner loop given by its header. */
  members: Block[] | undefined = undefined;

  constructor(readonly start: number, readonly page: NearPage) {}

  get edges(): Edge[] {
    return [this.taken, this.next].filter((edge) => edge !== undefined);
  }
}

export interface Region {
  readonly blocks: Block[];
  /** The blocks that are in no loop and the headers of the outermost loops, in order. */
  readonly outline: Block[];
  /** How many instructions it has. */
  readonly size: number;
}

/** Orders the blocks that can be reached from an entry, and finds their loops. */
export function arrange(entry: Block): Region {
  const blocks = inReversePostorder(entry);
  findDominators(blocks);
  foreseeStores(blocks);
  const size = blocks.reduce((sum, block) => sum + block.instructions.length, 0);
  return { blocks, outline: findLoops(blocks), size };
}

/** Numbers the blocks, so that the likelier successor of each comes first. */
function inReversePostorder(entry: Block): Block[] {
  const seen = new Set<Block>();
  const blocks: Block[] = [];
  const visit = (block: Block) => {
    seen.add(block);
    const { taken, next } = block;
    for (
      const edge of taken && next && taken.chance > next.chance ? [next, taken] : [taken, next]
    ) {
      if (!edge?.block) continue;
      edge.block.predecessors.push(block);
      if (!seen.has(edge.block)) visit(edge.block);
    }
    blocks.push(block);
  };
  visit(entry);
  blocks.reverse().forEach((block, order) => block.order = order);
  return blocks;
}

/**
 * Finds dominators along forward edges. An edge that goes back to a block which does not dominate
 * its source would enter a loop from the side; it is made to leave the region instead.
 */
function findDominators(blocks: Block[]): void {
  for (const block of blocks) {
    for (const predecessor of block.predecessors) {
      if (predecessor.order >= block.order) continue;
      block.dominator = commonDominator(block.dominator ?? predecessor, predecessor);
    }
  }
  for (const block of blocks) {
    for (const edge of block.edges) {
      const target = edge.block;
      if (!target || target.order > block.order || commonDominator(target, block) === target) {
        continue;
      }
      target.predecessors.splice(target.predecessors.indexOf(block), 1);
      edge.block = undefined;
    }
  }
}

function commonDominator(a: Block, b: Block): Block {
  while (a !== b) {
    if (a.order > b.order) a = a.dominator!;
    else b = b.dominator!;
  }
  return a;
}

/** Gives each loop its members, inner loops first, and returns what is left outside them all. */
function findLoops(blocks: Block[]): Block[] {
  for (const header of blocks.toReversed()) {
    const work = header.predecessors.filter((block) => block.order >= header.order);
    if (work.length === 0) continue;
    header.members = [];
    for (let block of work) {
      while (block.parent) block = block.parent;
      if (block === header) continue;
      block.parent = header;
      work.push(...block.predecessors);
    }
  }
  const outline: Block[] = [];
  for (const block of blocks) (block.parent?.members ?? outline).push(block);
  return outline;
}
