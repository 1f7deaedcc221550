// Everything outside the file server that its logic uses. main.ts supplies the real things.

import type { CapPointer } from "../../libsos/abi/buffer.ts";
import type { Protocol } from "../../libsos/abi/protocol.ts";
import type { AsyncClient } from "../../libsos/ipc/async_client.ts";
import type { Client, Sender } from "../../libsos/ipc/client.ts";
import type { Console } from "../../libsos/protocol/console.ts";
import type { Archive, Entropy, Folder, Streams } from "../../libsos/protocol/file_devices.ts";
import type { Network } from "../../libsos/protocol/network.ts";
import type { PagerFiles } from "../../libsos/protocol/pager_control.ts";
import type { ProcessControl } from "../../libsos/protocol/process.ts";
import type { Timer } from "../../libsos/protocol/timer.ts";
import type { Journal } from "./recovery/journal.ts";
import type { FileSystem } from "./systems/file_system.ts";

export type Peer<Of extends Protocol> = AsyncClient<Of["methods"]>;

/** A device answers most calls at once. Those that take time go by courier. */
export interface Device<Of extends Protocol> {
  capability: CapPointer;
  now: Client<Of["methods"]>;
  later: Peer<Of>;
  /** For a call that cannot fail. It is made at the next entry to the kernel. */
  posted: Sender<Of["methods"]>;
}

export interface Environment {
  /** Memory that outlives a crash. */
  retained: Uint8Array;
  restarted: boolean;
  epochMillis: number;
  /** Nanoseconds since boot. */
  now(): number;
  /** A buffer that a call can lend without a copy, and its return. */
  borrow(size: number): Uint8Array;
  release(block: Uint8Array): void;
  /** One line for the user. */
  log(text: string): void;
  /** A device that a request brought, and the deletion of its capability. */
  connect<Of extends Protocol>(protocol: Of, capability: CapPointer): Device<Of>;
  disconnect(capability: CapPointer): void;

  // A peer that the system lacks fails every call with ENXIO.
  console: Peer<typeof Console>;
  pager: Peer<typeof PagerFiles>;
  process: Peer<typeof ProcessControl>;
  timer: Peer<typeof Timer>;

  network?: Device<typeof Network>;
  /** Set if the network server starts only when it is asked to. */
  startNetwork?: () => Promise<unknown>;

  archive?: Device<typeof Archive>;
  entropy?: Device<typeof Entropy>;
  share?: Device<typeof Folder>;
  rootFolder?: Device<typeof Folder>;
  writableRoot?: boolean;
  streams?: Device<typeof Streams>;
  /** Takes the place of the share at /home. */
  home?: (journal: Journal) => FileSystem;
}
