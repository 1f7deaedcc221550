// Capabilities, the spaces that hold them, and the derivation tree, which records which capability
// came from which.
//
//   untyped ─┬─ endpoint ─┬─ badged copy ── copy sent to a client
//            │            └─ (deleted) ─┬─ copy
//            └─ thread                  └─ copy
//
// Revoking a capability deletes all that lies below it. So when a capability is deleted, its
// children must stay below its ancestors. Moving them all would take unbounded time. Instead the
// deleted capability stays in the tree as an empty node, for as long as it has two or more children.
//
// This file keeps the tree and the slots. It destroys no objects: lifetime.ts does.

import { Rights } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { AddressSpace } from "../memory/address_space.ts";
import { BaseObject } from "./base_object.ts";
import { FreeSlots } from "./free_slots.ts";
import type { KernelObject, ObjectOf } from "./objects.ts";

export class Capability<Target extends KernelObject = KernelObject> {
  /** Undefined once deleted. */
  object: Target | undefined;
  rights: number = Rights.all;
  badge = 0;
  /** The endpoint's protocols that this capability may call; all of them if undefined. */
  // @bound 16
  protocols: readonly string[] | undefined;
  /** The spaces in which frames were mapped on this capability's authority. */
  mappedIn: Set<AddressSpace> | undefined;

  /** Where it is, unless a kernel object holds it for its own use. */
  cspace: CSpace | undefined;
  slot = 0;

  parent: Capability | undefined;
  firstChild: Capability | undefined;
  previous: Capability | undefined;
  next: Capability | undefined;

  constructor(object: Target, parent?: Capability) {
    this.object = object;
    object.references++;
    if (parent) link(this, parent);
  }

  /** A child with the same authority. */
  derive(): Capability<Target> {
    const child = new Capability(this.object!, this);
    child.rights = this.rights;
    child.badge = this.badge;
    child.protocols = this.protocols;
    return child;
  }

  /** A child with a badge. A badge is given once, which is why it cannot be forged. */
  deriveBadged(badge: number): Capability<Target> {
    this.checkBadge(badge);
    const child = this.derive();
    child.badge ||= badge;
    return child;
  }

  checkBadge(badge: number): void {
    if (badge === 0) return;
    const type = this.object!.type;
    if (type !== "endpoint" && type !== "notification") {
      throw new Failure(Errno.EINVAL, `badge: a ${type} capability takes none`);
    }
    if (this.badge !== 0) throw new Failure(Errno.EPERM, "badge: the capability already has one");
    if (type === "notification" && badge >= 2 ** 32) {
      throw new Failure(Errno.EINVAL, "badge: a notification has 32 bits");
    }
  }

  require(rights: number, purpose: string): void {
    if ((this.rights & rights) === rights) return;
    throw new Failure(
      Errno.EACCES,
      `the ${this.object!.type} capability has no right to ${purpose}`,
    );
  }

  /** Empties it, and takes it out of its space and, as far as possible, out of the tree. */
  erase(): void {
    this.object = undefined;
    this.cspace?.vacate(this);
    prune(this);
  }
}

function link(child: Capability, parent: Capability): void {
  child.parent = parent;
  child.previous = undefined;
  child.next = parent.firstChild;
  if (child.next) child.next.previous = child;
  parent.firstChild = child;
}

function unlink(node: Capability): void {
  if (node.previous) node.previous.next = node.next;
  else if (node.parent) node.parent.firstChild = node.next;
  if (node.next) node.next.previous = node.previous;
  node.parent = node.previous = node.next = undefined;
}

/** Removes an empty node that has fewer than two children. */
// @depth 2: an empty parent had two children, so it is left with an heir
function prune(node: Capability): void {
  if (node.object || node.firstChild?.next) return;
  const { parent, firstChild: heir } = node;
  if (heir) {
    unlink(heir);
    if (parent) link(heir, parent);
  }
  unlink(node);
  if (parent && !heir) prune(parent);
}

/** Lifts one child of an empty node up beside it. Repeating this brings live ones into reach. */
export function hoistChild(empty: Capability): void {
  const child = empty.firstChild!;
  unlink(child);
  link(child, empty.parent!);
  prune(empty);
}

/** A table of capabilities. Slot 0 is never filled. */
export class CSpace extends BaseObject {
  readonly type = "cspace";
  readonly slots: Map<number, Capability> = new Map();
  readonly #free = new FreeSlots();
  /** The highest slot that was ever filled. */
  highest = 0;

  constructor(readonly capacity: number) {
    super();
  }

  get room(): number {
    return this.capacity - 1 - this.slots.size;
  }

  /** `wanted` if it is free, or else any free slot if nothing is wanted. */
  choose(wanted?: number): number {
    if (wanted !== undefined) {
      if (wanted < 1 || wanted >= this.capacity) {
        throw new Failure(Errno.EINVAL, `slot: the space has slots 1 to ${this.capacity - 1}`);
      }
      if (this.slots.has(wanted)) throw new Failure(Errno.EEXIST, `slot: ${wanted} is in use`);
      return wanted;
    }
    if (this.room < 1) throw new Failure(Errno.ENOSPC, "the capability space is full");
    return this.#free.next;
  }

  /** Puts `cap` in a slot that `choose` gave. */
  fill(slot: number, cap: Capability): number {
    this.slots.set(slot, cap);
    this.#free.take(slot, this.slots);
    this.highest = Math.max(this.highest, slot);
    cap.cspace = this;
    cap.slot = slot;
    return slot;
  }

  vacate(cap: Capability): void {
    this.slots.delete(cap.slot);
    cap.cspace = undefined;
    this.#free.giveBack(cap.slot);
  }
}

/** The capability at `pointer`, which must be to one of `types` if any are given. */
export function lookup<Type extends KernelObject["type"]>(
  cspace: CSpace | undefined,
  pointer: number,
  role: string,
  ...types: Type[]
): Capability<ObjectOf<Type>> {
  const cap = cspace?.slots.get(pointer);
  if (!cap) throw new Failure(Errno.EBADF, `${role}: no capability at ${pointer}`);
  const { type } = cap.object!;
  if (types.length > 0 && !types.includes(type as Type)) {
    throw new Failure(Errno.EINVAL, `${role}: expected ${types.join(" or ")}, not ${type}`);
  }
  return cap as Capability<ObjectOf<Type>>;
}
