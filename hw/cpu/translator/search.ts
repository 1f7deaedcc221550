/**
 * Chooses the instructions of a region: from its entry, along the paths that the interpreter has
 * seen control take, likeliest first.
 *
 * Going from one region to another costs as much as several instructions, and translating costs as
 * much as thousands. So a path is followed across pages, into small functions and through jumps that
 * keep to one target, as long as that copies little code which other regions hold too.
 */

import type { Meaning } from "../code/meaning.ts";
import { Cell, INSTRUCTION_SIZE } from "../layout.ts";
import { REACH } from "../wasm/linkage.ts";
import { Block, type Edge } from "./blocks.ts";
import type { Instruction } from "./pointers.ts";
import type { Profile } from "./profile.ts";

/** Both of V8's compilers take more than linear time on large functions. */
const MAX_INSTRUCTIONS = 250;
/** Code that other regions hold is copied only if it has at most this many instructions. */
const MAX_COPIED = 40;
/** A function with one caller is made part of it if it has at most this many. */
const MAX_ABSORBED = 100;
/** A stub, such as one in a PLT, has at most this many instructions, and ends in a jump. */
const MAX_STUB = 4;
const MAX_CALL_DEPTH = 4;
/** An edge has its target to itself if it made this share of the arrivals there. */
const SOLE_SHARE = 0.75;
/** A path's likelihood falls only at branches that go its way less often than this. */
const FAIR_CHANCE = 0.4;
const MIN_LIKELIHOOD = 0.02;

/** A call that the region has followed, and has not yet returned from. */
class Call {
  readonly inner = new Map<number, Call>();

  constructor(
    readonly id: number,
    readonly outer: Call | undefined,
    readonly returnTo: number,
    readonly depth: number,
    /** The callee has other callers, so what the region holds of it is a copy. */
    readonly isShared: boolean,
  ) {}
}

/** An instruction within a chain of calls. A callee's instruction has a node for each call. */
interface Node {
  readonly at: number;
  readonly instruction: Instruction;
  calls: boolean;
  taken: Path | undefined;
  next: Path | undefined;
  isLeader: boolean;
  block: Block | undefined;
}

/** A way on from an instruction, and the call in which it arrives. */
interface Path extends Edge {
  readonly call: Call | undefined;
  readonly likelihood: number;
}

const keyOf = (call: Call, at: number) => call.id * REACH + at / 2;

function isCall({ writes, ending }: Meaning): boolean {
  return ending.kind !== "next" && writes.length > 0;
}

function isReturn({ ending }: Meaning): boolean {
  return ending.kind === "jump" && ending.returns;
}

/** The entry block of the region that starts where a profile does, if one can start there. */
export function search(profile: Profile): Block | undefined {
  return new Search(profile).run();
}

class Search {
  readonly #nodes = new Map<number, Node>();
  readonly #pending: Path[] = [];
  #calls = 0;

  constructor(private readonly profile: Profile) {}

  run(): Block | undefined {
    const outermost = new Call(this.#calls++, undefined, 0, 0, false);
    const pending = this.#pending;
    this.#scan(outermost, 0, 1);
    while (pending.length > 0) {
      let best = 0;
      for (let index = 1; index < pending.length; index++) {
        if (pending[index]!.likelihood > pending[best]!.likelihood) best = index;
      }
      const { call, target, likelihood } = pending.splice(best, 1)[0]!;
      const isWanted = call!.outer || this.profile.regionSizeAt(target) <= MAX_COPIED;
      if (isWanted) this.#scan(call!, target, likelihood);
    }
    for (const { taken, next } of this.#nodes.values()) {
      for (const node of [this.#nodeAt(taken), this.#nodeAt(next)]) if (node) node.isLeader = true;
    }
    const entry = this.#nodes.get(keyOf(outermost, 0));
    if (entry) entry.isLeader = true;
    return entry && this.#blockAt(entry, outermost);
  }

  /** Adds a run of instructions, up to a branch or the end of a page. */
  #scan(call: Call, at: number, likelihood: number): void {
    const { profile } = this;
    const page = profile.pageNumber(at);
    // A callee that has been entered is finished: leaving it half way makes its return slow.
    const limit = MAX_INSTRUCTIONS + (call.outer ? MAX_ABSORBED : 0);
    let last: Node | undefined;
    for (; profile.pageNumber(at) === page; at += INSTRUCTION_SIZE) {
      const key = keyOf(call, at);
      const isOpen = this.#nodes.size < limit && !this.#nodes.has(key);
      const instruction = isOpen ? profile.instructionAt(at) : undefined;
      if (!instruction) break;
      last = {
        at,
        instruction,
        calls: false,
        taken: undefined,
        next: undefined,
        isLeader: false,
        block: undefined,
      };
      this.#nodes.set(key, last);
      if (instruction.meaning.ending.kind !== "next") return this.#leave(last, call, likelihood);
    }
    if (last) last.next = this.#path(last, at, call, likelihood, 1);
  }

  /** Finds the ways on from a branch or a jump. */
  #leave(node: Node, call: Call, likelihood: number): void {
    const { at, instruction: { meaning, meaning: { ending } } } = node;
    if (ending.kind === "branch" && ending.condition) {
      const chance = this.#chanceTaken(at);
      node.taken = this.#path(node, at + ending.offset, call, likelihood, chance);
      node.next = this.#path(node, at + INSTRUCTION_SIZE, call, likelihood, 1 - chance);
    } else if (isReturn(meaning)) {
      if (call.outer) node.taken = this.#path(node, call.returnTo, call.outer, likelihood, 1);
    } else {
      const target = this.#targetOf(at, meaning);
      const within = target === undefined ? undefined : this.#callAfter(node, call, target);
      if (within || ending.kind === "branch") {
        node.taken = this.#path(node, target!, within, likelihood, 1);
      }
      if (within || !isCall(meaning) && !call.outer) return;
      // A jump out of a callee, as from a stub, is the rest of the call.
      const [returnTo, caller] = isCall(meaning)
        ? [at + INSTRUCTION_SIZE, call]
        : [call.returnTo, call.outer];
      node.calls = true;
      node.next = this.#path(node, returnTo, caller, likelihood, 1, true);
    }
  }

  /** The call in which an unconditional transfer arrives, if the region is to follow it. */
  #callAfter({ at, instruction: { meaning } }: Node, call: Call, target: number): Call | undefined {
    const { profile } = this;
    if (meaning.ending.kind === "branch" && !isCall(meaning)) return call;
    const share = profile.count(at, Cell.taken) / profile.count(target, Cell.arrivals);
    const isSole = !call.isShared && share >= SOLE_SHARE && profile.regionSizeAt(target) === 0;
    const isSmall = this.#isStub(target) ||
      this.#isSmall(target, isSole ? MAX_ABSORBED : MAX_COPIED);
    if (!isCall(meaning)) return isSmall || isSole && !call.outer ? call : undefined;
    if (!isSmall || call.depth === MAX_CALL_DEPTH) return undefined;

    const returnTo = at + INSTRUCTION_SIZE;
    if (!call.inner.has(returnTo)) {
      call.inner.set(returnTo, new Call(this.#calls++, call, returnTo, call.depth + 1, !isSole));
    }
    return call.inner.get(returnTo);
  }

  /** Where a branch goes when it is taken, or a jump is expected to go. */
  #targetOf(at: number, { ending }: Meaning): number | undefined {
    if (ending.kind === "branch") return at + ending.offset;
    const distance = this.profile.lastDistance(at);
    const isUsable = distance !== 0 && distance % INSTRUCTION_SIZE === 0 &&
      Math.abs(at + distance) < REACH;
    return this.profile.isSteady(at) && isUsable ? at + distance : undefined;
  }

  #chanceTaken(at: number): number {
    const taken = this.profile.count(at, Cell.taken);
    const total = taken + this.profile.count(at, Cell.untaken);
    return this.profile.eager || total === 0 ? 1 / 2 : taken / total;
  }

  #isStub(at: number): boolean {
    for (let index = 0; index < MAX_STUB; index++) {
      const meaning = this.profile.instructionAt(at + index * INSTRUCTION_SIZE)?.meaning;
      if (meaning?.ending.kind !== "next") return meaning?.ending.kind === "jump";
    }
    return false;
  }

  /** Whether the usual paths from an instruction reach a return soon, and make no call. */
  #isSmall(start: number, limit: number): boolean {
    const seen = new Set([start]);
    for (const at of seen) {
      const meaning = this.profile.instructionAt(at)?.meaning;
      if (!meaning || isCall(meaning) || seen.size > limit) return false;
      const { ending } = meaning;
      if (isReturn(meaning)) continue;
      const isConditional = ending.kind === "branch" && ending.condition;
      const chance = isConditional ? this.#chanceTaken(at) : Number(ending.kind !== "next");
      if (1 - chance >= MIN_LIKELIHOOD) seen.add(at + INSTRUCTION_SIZE);
      if (chance < MIN_LIKELIHOOD) continue;
      const target = this.#targetOf(at, meaning);
      if (target === undefined) return false;
      seen.add(target);
    }
    return true;
  }

  #path(
    from: Node,
    target: number,
    call: Call | undefined,
    before: number,
    chance: number,
    isReturn = false,
  ): Path {
    const { profile } = this;
    const likelihood = before * Math.min(1, chance / FAIR_CHANCE);
    const isChecked = isReturn || from.instruction.meaning.ending.kind === "jump" ||
      target <= from.at ||
      profile.pageNumber(target) !== profile.pageNumber(from.at);
    const path = { target, chance, isChecked, block: undefined, call, likelihood };
    if (call && likelihood >= MIN_LIKELIHOOD) this.#pending.push(path);
    return path;
  }

  #nodeAt(path: Path | undefined): Node | undefined {
    if (!path?.call || Math.abs(path.target) >= REACH) return undefined;
    return this.#nodes.get(keyOf(path.call, path.target));
  }

  #blockAt(leader: Node, call: Call): Block {
    if (leader.block) return leader.block;
    const block = leader.block = new Block(leader.at, this.profile.pageAt(leader.at)!);
    for (let node = leader;;) {
      block.instructions.push(node.instruction);
      if (node.instruction.meaning.ending.kind === "next" && !node.next) {
        const following = this.#nodes.get(keyOf(call, node.at + INSTRUCTION_SIZE))!;
        if (!following.isLeader) {
          node = following;
          continue;
        }
        node.next = this.#path(node, following.at, call, 0, 1);
      }
      block.calls = node.calls;
      block.taken = node.taken;
      block.next = node.next;
      for (const path of [node.taken, node.next]) {
        const target = this.#nodeAt(path);
        if (target) path!.block = this.#blockAt(target, path!.call!);
      }
      return block;
    }
  }
}
