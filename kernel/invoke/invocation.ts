// What a method of a kernel object is given, and the type that its implementation must have.
//
// The type is derived from the object's protocol, so the type checker finds a method that is
// declared and not implemented, and one whose fields do not fit.

import { Rights } from "../../libsos/abi/buffer.ts";
import type { Lease } from "../../libsos/abi/description.ts";
import type { Methods, Protocol, Received, Sent, Shape } from "../../libsos/abi/protocol.ts";
import { type Capability, lookup } from "../objects/capability.ts";
import type { Kernel } from "../kernel.ts";
import type { KernelObject, ObjectOf } from "../objects/objects.ts";
import type { Sender } from "../objects/sender.ts";

export class Invocation<Target extends KernelObject> {
  readonly object: Target;

  constructor(readonly kernel: Kernel, readonly caller: Sender, readonly cap: Capability<Target>) {
    this.object = cap.object!;
  }

  /** An argument that is a capability of the caller's, with the right to be used. */
  capAt<Type extends KernelObject["type"]>(
    pointer: number,
    field: string,
    ...types: Type[]
  ): Capability<ObjectOf<Type>> {
    const cap = lookup(this.caller.space, pointer, field, ...types);
    cap.require(Rights.write, `serve as ${field}`);
    return cap;
  }

  /** The same, where `NO_CAP` means none. */
  capOrNone<Type extends KernelObject["type"]>(
    pointer: number | undefined,
    field: string,
    ...types: Type[]
  ): Capability<ObjectOf<Type>> | undefined {
    return pointer ? this.capAt(pointer, field, ...types) : undefined;
  }
}

/**
 * What a method returns in place of its result, to pass a preemption point. `next` runs in a later
 * step. Other threads run meanwhile, so it must check again whatever they could have changed.
 */
export class Rest<Result = unknown> {
  constructor(readonly next: NextPiece<Result>) {}
}

type NextPiece<Result> = () => Result | Rest<Result>;

/** A request as a method gets it: its leases have become bytes. */
export type Arguments<Request extends Shape> = {
  [Name in keyof Request]: Received<Request>[Name] extends Lease ? Uint8Array
    : Received<Request>[Name] extends Lease | undefined ? Uint8Array | undefined
    : Received<Request>[Name];
};

type Result<Reply extends Shape> = Record<never, never> extends Sent<Reply> ? Sent<Reply> | void
  : Sent<Reply>;

/** A method checks everything before it changes anything, so a failure has no effect. */
export type Implementation<Declared extends Protocol<Methods>, Target extends KernelObject> = {
  [Name in keyof Declared["methods"]]: (
    request: Arguments<Declared["methods"][Name]["request"]>,
    invocation: Invocation<Target>,
  ) =>
    | Result<Declared["methods"][Name]["reply"]>
    | Rest<Result<Declared["methods"][Name]["reply"]>>
    | Promise<Completion>;
};

/** What a method that waited for the host does, between two steps, once the host is done. */
export type Completion = (stillWaiting: boolean) => unknown;
