// Everyday operations on kernel objects.

import type { CapPointer } from "../abi/buffer.ts";
import type { ProtocolDescription } from "../abi/description.ts";
import { CSpace, Untyped } from "../abi/objects.ts";
import type { Sent } from "../abi/protocol.ts";
import { boot, capability } from "./boot.ts";
import { type Client, connect } from "./client.ts";

/** This thread's own capability space. */
export const cspace: Client<typeof CSpace.methods> = connect(CSpace);

export type ObjectType = Sent<typeof Untyped.methods.retype.request>["type"];

export function retype(memory: CapPointer, type: ObjectType, size?: number): CapPointer {
  return connect(Untyped, memory).retype({ type, size }).cap;
}

export function retypeEndpoint(memory: CapPointer, protocols: ProtocolDescription[]): CapPointer {
  return connect(Untyped, memory).retypeEndpoint({ protocols: json(protocols) }).cap;
}

export function mint(
  source: CapPointer,
  changes: { rights?: number; badge?: number; protocols?: string[] },
): CapPointer {
  return cspace.mint({ source, ...changes }).slot as CapPointer;
}

export function remove(slot: CapPointer): void {
  cspace.delete({ slot });
}

/** A value as the bytes of its JSON, to be lent. */
export function json(value: unknown): Uint8Array {
  return new TextEncoder().encode(JSON.stringify(value));
}

let swept = false;

/** Reply objects or couriers, made when needed and used again. */
export class Pool {
  readonly #idle: CapPointer[] = [];

  constructor(private readonly type: "reply" | "courier") {}

  take(): CapPointer {
    const idle = this.#idle.pop();
    if (idle !== undefined) return idle;
    const memory = capability("ipcMemory");
    // Those of an earlier life are still in the capability space.
    if (!swept && boot.restarts > 0) cspace.revoke({ slot: memory });
    swept = true;
    return retype(memory, this.type);
  }

  give(object: CapPointer): void {
    this.#idle.push(object);
  }
}
