// The virtual machine monitor, and the host files that it reads and writes for its guest.

import { bool, bytes, call, lease, oneOf, protocol, type Received, uint } from "../abi/protocol.ts";

/** The most that one `read` or `write` of a guest's console moves. */
export const GUEST_CHUNK = 896;

const chunk = bytes(GUEST_CHUNK);

/** Each guest has a monitor of its own, which is a server with the guest's name. */
export const Guest = protocol("guest", {
  /** Types at the guest's console. EAGAIN while 64 KiB are still waiting to be read. */
  write: call({ data: chunk }, {}),
  /**
   * What the guest has printed since the last `read`; the monitor keeps the latest 64 KiB. With
   * `wait`, the answer is empty only if the guest has ended. EINTR if the call is cancelled.
   */
  read: call({ wait: bool }, { data: chunk }),
  /**
   * `off` and `reset` are what the guest asked for, and `stopped` means that it could not go on or
   * was told to quit. `exits` counts the exits to the monitor, and `used` the nanoseconds that the
   * guest has been charged, theirs included. With `wait`, it answers once the guest has ended.
   */
  status: call({ wait: bool }, {
    state: oneOf(["running", "off", "reset", "stopped"]),
    exits: uint,
    used: uint,
  }),
});

export type GuestState = Received<typeof Guest.methods.status.reply>["state"];

/** A kernel, an initramfs or a disk. A range that is not wholly inside it fails with ERANGE. */
export const GuestFile = protocol("guestFile", {
  read: call({ position: uint, into: lease("write") }, {}),
  /** EROFS unless it is a writable disk. */
  write: call({ position: uint, from: lease("read") }, {}),
  /** Answers once all that was written is on the host's disk. */
  flush: call({}, {}),
});

/** Sizes are in bytes and times in nanoseconds. */
export interface MonitorConfig {
  kernelBytes: number;
  /** 0 without an initramfs. */
  initrdBytes: number;
  append: string;
  disk?: { bytes: number; readOnly: boolean };
  memoryBytes: number;
  /** For each virtual processor, the core that it runs on. */
  cores: number[];
  priority: number;
  /** For all the virtual processors together. */
  budget?: { budget: number; period: number };
  console: "shared" | "exclusive" | "none";
  restart: boolean;
  epochMillis: number;
}
