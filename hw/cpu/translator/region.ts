/**
 * Finds a region: the blocks of one page that control has been seen to reach from an entry, in an
 * order in which WebAssembly's nested blocks and loops can express their branches.
 */

import type { Meaning } from "../code/meaning.ts";
import { decode } from "../decoder.ts";
import { CodeRecord, INSTRUCTION_SIZE, PAGE_SIZE } from "../layout.ts";

/** Both of V8's compilers take more than linear time on large functions. */
const MAX_INSTRUCTIONS = 400;

/** A way out of a block. Without a `block` it leaves the region. */
export interface Edge {
  /** The offset from the start of the page, which may lie outside the page. */
  readonly target: number;
  /** How often the interpreter saw it taken, roughly. */
  readonly weight: number;
  block: Block | undefined;
}

export class Block {
  readonly meanings: Meaning[] = [];
  /** The branch at its end, and the way on to the next instruction, where there are such. */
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

  constructor(readonly start: number) {}

  get edges(): Edge[] {
    return [this.taken, this.next].filter((edge) => edge !== undefined);
  }
}

export interface Region {
  /** The address of its page's code record, and the offset of its entry in the page. */
  readonly record: number;
  readonly entry: number;
  readonly blocks: Block[];
  /** The blocks that are in no loop and the headers of the outermost loops, in order. */
  readonly outline: Block[];
  readonly size: number;
}

/** What the search needs to know of the page. */
export interface Profile {
  readonly words: Int32Array;
  readonly record: number;
  /** A conditional edge with less weight is left out. */
  readonly minimumWeight: number;
  /** Whether an instruction may be included. It must have a routine, which guards it from stores. */
  admits(offset: number): boolean;
}

/** The region that starts at an offset in a page, unless its first instruction cannot be in one. */
export function findRegion(profile: Profile, entry: number): Region | undefined {
  const search = new Search(profile, entry);
  if (search.meanings.size === 0) return undefined;
  const blocks = inReversePostorder(search.blockAt(entry));
  findDominators(blocks);
  const outline = findLoops(blocks);
  return { record: profile.record, entry, blocks, outline, size: search.meanings.size };
}

class Search {
  readonly meanings = new Map<number, Meaning>();
  readonly #leaders = new Set<number>();
  readonly #blocks = new Map<number, Block>();

  constructor(private readonly profile: Profile, entry: number) {
    this.#leaders.add(entry);
    for (const leader of this.#leaders) this.#scan(leader);
  }

  /** Decodes a run of instructions, and adds the places to which it leads to the leaders. */
  #scan(offset: number): void {
    const { profile, meanings } = this;
    for (; offset < PAGE_SIZE && !meanings.has(offset); offset += INSTRUCTION_SIZE) {
      if (meanings.size === MAX_INSTRUCTIONS || !profile.admits(offset)) return;
      const meaning = decode(profile.words[profile.record + CodeRecord.words + offset >> 2]!);
      if (meaning.interpreted) return;
      meanings.set(offset, meaning);
      if (meaning.ending.kind === "next") continue;
      for (const edge of this.#edges(offset, meaning)) {
        if (edge && this.#follows(edge, meaning)) this.#leaders.add(edge.target);
      }
      return;
    }
  }

  #follows({ target, weight }: Edge, from: Meaning): boolean {
    const isCall = from.writes.length > 0;
    return !isCall && target >= 0 && target < PAGE_SIZE && weight >= this.profile.minimumWeight;
  }

  /** The taken edge and the next edge of an instruction. */
  #edges(offset: number, { ending }: Meaning): [Edge | undefined, Edge | undefined] {
    const edge = (target: number, weight = Infinity): Edge => ({
      target,
      weight,
      block: undefined,
    });
    if (ending.kind === "jump") return [undefined, undefined];
    if (ending.kind !== "branch") return [undefined, edge(offset + INSTRUCTION_SIZE)];
    const target = offset + ending.offset;
    if (!ending.condition) return [edge(target), undefined];
    const heatAt = (at: number) =>
      this.profile.words[this.profile.record + CodeRecord.heat + at >> 2]!;
    const arrivals = target >= 0 && target < PAGE_SIZE ? heatAt(target) & 0xffff : 0;
    return [edge(target, arrivals), edge(offset + INSTRUCTION_SIZE, heatAt(offset) >>> 16)];
  }

  blockAt(start: number): Block {
    const known = this.#blocks.get(start);
    if (known) return known;
    const block = new Block(start);
    this.#blocks.set(start, block);
    for (let offset = start;; offset += INSTRUCTION_SIZE) {
      const meaning = this.meanings.get(offset)!;
      block.meanings.push(meaning);
      const next = offset + INSTRUCTION_SIZE;
      if (meaning.ending.kind === "next" && this.meanings.has(next) && !this.#leaders.has(next)) {
        continue;
      }
      [block.taken, block.next] = this.#edges(offset, meaning);
      for (const edge of block.edges) {
        const isCall = edge === block.taken && meaning.writes.length > 0;
        if (!isCall && this.#leaders.has(edge.target) && this.meanings.has(edge.target)) {
          edge.block = this.blockAt(edge.target);
        }
      }
      return block;
    }
  }
}

/** Numbers the blocks, so that the likelier successor of each comes first. */
function inReversePostorder(entry: Block): Block[] {
  const seen = new Set<Block>();
  const blocks: Block[] = [];
  const visit = (block: Block) => {
    seen.add(block);
    const { taken, next } = block;
    for (
      const edge of taken && next && taken.weight > next.weight ? [next, taken] : [taken, next]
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
