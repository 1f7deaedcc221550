// What the pager needs of the world. main.ts supplies it, mostly from peers/.

import type { CapPointer } from "../../libsos/abi/buffer.ts";
import type { AddressSpace, Frames } from "../../libsos/abi/objects.ts";
import type { Client, Sender } from "../../libsos/ipc/client.ts";

export interface Kernel {
  /** One run of frames, still all zeros, and one longer than the frames that processes may hold. */
  framesCap: CapPointer;
  frames: Client<typeof Frames.methods>;
  /** A posted call is made at the next entry to the kernel, even after a crash. */
  postToFrames: Sender<typeof Frames.methods>;
  /** Fails with ENOMEM once the untyped memory is used up. */
  create(type: "addressSpace" | "pageTable"): CapPointer;
  addressSpace(cap: CapPointer): Client<typeof AddressSpace.methods>;
  postToAddressSpace(cap: CapPointer): Sender<typeof AddressSpace.methods>;
  revoke(cap: CapPointer): void;
  remove(cap: CapPointer): void;
  /** After a crash: deletes every page table, and every address space but these. */
  sweep(kept: ReadonlySet<CapPointer>): void;
  /** Memory that can be lent without being copied. It is never given back. */
  buffer(size: number): Uint8Array;
  /** Nanoseconds since boot. */
  now(): number;
}

/** Slots are numbered from 0. */
export interface SwapStore {
  read(slots: number[], into: Uint8Array): Promise<unknown>;
  write(slots: number[], from: Uint8Array): Promise<unknown>;
}

/** A handle of the file server's, which the pager must close. */
export interface OpenFile {
  handle: number;
  /** The same for every handle on one file. */
  identity: number;
  /** Differs whenever the contents may, but for the pager's own writes. */
  version: number;
  kind: "regular" | "zero" | "other";
  size: number;
  readable: boolean;
  writable: boolean;
  device: number;
  inode: number;
}

export interface Files {
  fromDescriptor(client: number, descriptor: number): Promise<OpenFile>;
  /** A handle of the pager's own on the file that another server's handle names. */
  retain(handle: number): Promise<OpenFile>;
  /** The number of bytes read, which is short only at the end of the file. */
  read(handle: number, offset: number, into: Uint8Array): Promise<number>;
  /** Writes what lies before the end of the file. */
  write(handle: number, offset: number, from: Uint8Array): Promise<unknown>;
  sync(handle: number): Promise<unknown>;
  /** Whether a seal forbids writing to the file. */
  isSealed(handle: number): Promise<boolean>;
  path(handle: number): Promise<string>;
  close(handle: number): void;
}

export interface Supervisor {
  /** Has the processes of a space killed, with `reason` as the message. */
  kill(space: number, reason: string): Promise<unknown>;
  log(text: string): void;
  count(counters: { name: string; amount: number }[]): void;
}

export interface Ports {
  kernel: Kernel;
  swap: SwapStore;
  files: Files;
  supervisor: Supervisor;
}
