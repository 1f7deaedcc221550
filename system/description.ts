// The description of a system: its servers, what each may do, and the programs in /boot.

import type { Board } from "../hw/board.ts";
import type { Pl011 } from "../hw/devices/pl011.ts";
import type { SerialWire } from "../hw/devices/serial_wire.ts";
import type { WorkerImage } from "../host/worker/image.ts";
import type { DeviceEntry } from "../kernel/boot.ts";
import type { Protocol } from "../libsos/abi/protocol.ts";
import type { TimeoutPolicyName } from "../libsos/protocol/root.ts";
import type { ChannelEnd } from "./channels.ts";
import type { NetworkOptions } from "./network_options.ts";
import type { Settings } from "./options.ts";
import type { Duration, Size } from "./units.ts";

/** What a server's devices and configuration are made from, on the host. */
export interface Platform {
  system?: SystemDescription;
  settings: Settings;
  board: Board;
  uart: Pl011;
  wire: SerialWire;
  /** What `Thread.startWorker` can start, by name. */
  images: Map<string, WorkerImage | Promise<WorkerImage>>;
  /** The files of /boot. */
  bootFiles: Record<string, Uint8Array>;
  /** The servers that processes may call, in the order of a call table. */
  ports: string[];
  channelEnds?: ChannelEnd[];
}

export interface Equipment {
  /** By the name of the capability that the server gets. */
  devices?: Record<string, DeviceEntry>;
  /** The server finds it in `boot.config`. It must be JSON. */
  config?: unknown;
}

export interface ServerDescription {
  name: string;
  /** Its main module. */
  entry: URL;
  /** All that it serves. */
  protocols: Protocol[];
  /** Those of them that every process may call. */
  programProtocols?: Protocol[];
  /** 0 to 254; higher runs first. */
  priority: number;
  /** A lower priority, which it has from when its budget runs out until a second without that. */
  throttledPriority?: number;
  /** Such as "2ms/10ms". A passive server uses it only to start and for signals. */
  budget: string;
  /** Runs on the time of whoever calls it. */
  passive?: boolean;
  /** The most time that it spends on one request, besides that of the servers that it calls. */
  longestRequest?: Duration;
  /** What happens when a client's budget ends inside a passive server. By default all wait. */
  onTimeout?: TimeoutPolicyName;
  /** How many requests it makes to each server for one of its own. The default is 1 to each. */
  requests?: Record<string, number>;
  core?: number;
  /** The servers that it may call. */
  calls?: string[];
  /**
   * Servers that it may call, and that start when it first asks. A listed server of the same name
   * takes the place of one.
   */
  onDemand?: ServerDescription[];
  /** Untyped memory for kernel objects, as the capability `memory`. */
  memory?: Size;
  /** The limit of its JavaScript heap. */
  heap?: Size;
  /** Memory that survives its restarts. */
  retained?: Size;
  /** Interrupts, by the name of the handler capability. They signal bits 0, 1, ... in order. */
  irqs?: Record<string, number>;
  /**
   * Lets it run threads at priorities up to this: it gets `self`, `workerControl`, a
   * `schedControlN` for each core, and a `port.NAME` for each server that processes may call.
   */
  managesPriorities?: number;
  /** Whether it is started again after a crash. If not, its crash stops the machine. */
  restart?: boolean;
  /**
   * Set on the monitor that SOS makes for each of `guests`. It then gets `self`, a `schedControlN`
   * for each core, and `ownEndpoint`, with which it has the guest's exits sent to itself.
   */
  guest?: Pick<GuestDescription, "budget" | "console"> & { cores: number[]; priority: number };
  /** Publishes one of its `programProtocols` as JSON over HTTP. */
  http?: HttpDescription;
  equip?(platform: Platform): Equipment | Promise<Equipment>;
}

/** A process that starts with the machine. Its limits also hold for all that it starts. */
export interface StartupDescription extends NetworkOptions {
  /** A name from the system's `programs`. */
  program: string;
  args?: string[];
  /**
   * 1 to 144, or to 254 for a task; higher runs first. The default is 100, as for any program. A
   * task's default is above SOS's servers, and the higher the shorter its deadline.
   */
  priority?: number;
  /** Such as "2ms/10ms". By default it has no limit. A task's is the most work of a job: "2ms". */
  budget?: string;
  /** Makes it a periodic task: a job is released every period, and ends by calling `nextJob`. */
  period?: Duration;
  /** How soon after its release a job must end. The default is the period. */
  deadline?: Duration;
  /** The time of a task's first release. The default is 0, and the first job is the next due. */
  offset?: Duration;
  /** A task's guarantee does not depend on how less critical ones behave. The default is 0. */
  criticality?: number;
  /** How many requests one job makes to each server. */
  requests?: Record<string, number>;
  /** The core that it stays on, modulo the machine's. The default is 0 for a task, or else any. */
  core?: number;
  /** The most that it may hold: its heap, or its frames plus swap. */
  memory?: Size;
  /** The most internet sockets that it may have. By default only the machine has a limit. */
  sockets?: number;
  /** The servers that it may call, besides `pager` and `process`. The default is all. */
  calls?: string[];
  /** Whether it is started again when it ends with a status other than 0. */
  restart?: boolean;
}

/** An operating system that runs in a virtual machine, from power-on. */
export interface GuestDescription {
  /** Its monitor is a server of this name. */
  name: string;
  /** An arm64 Linux `Image`, which may be compressed. */
  kernel: URL;
  initrd?: URL;
  /** The kernel's command line. */
  append?: string;
  /** A raw disk image. */
  disk?: URL;
  /** How many virtual processors it has. They run on successive cores, from `core` on. */
  cores?: number;
  core?: number;
  /** Its RAM. The default is "256M". */
  memory?: Size;
  /** 1 to 253; its monitor has one more. The default is 100, as for any program. */
  priority?: number;
  /** Such as "2ms/10ms", for all its processors together. By default it has no limit. */
  budget?: string;
  /**
   * A "shared" console, the default, prints on the machine's. An "exclusive" one also takes all its
   * input, and the machine ends with the guest.
   */
  console?: "shared" | "exclusive" | "none";
  /** Whether processes may call its monitor, and so type at its console. */
  openToPrograms?: boolean;
  /** Whether it boots again when it asks for a reset. */
  restart?: boolean;
}

/** The limits are those of the program that answers the requests. */
export interface HttpDescription
  extends Pick<StartupDescription, "priority" | "budget" | "memory" | "sockets"> {
  protocol: Protocol;
  /** As a startup program's. The program listens on each port inside that these name. */
  publish: string[];
  /** The methods to publish. The default is all. */
  methods?: string[];
  /** The longest body of a request. The default is 1 MiB. */
  maxBodyBytes?: number;
  /** The version that the OpenAPI document states. */
  version?: string;
}

/** One-way messages from one server to another, through memory that they share. */
export interface ChannelDescription {
  name: string;
  from: string;
  to: string;
  /** It is rounded up to a power of two. The default is "64K". */
  size?: Size;
}

export interface SystemDescription {
  /** A call goes to the first server that has a method for it. */
  servers: ServerDescription[];
  /** The programs in /boot, by name: TypeScript modules, or any other files. */
  programs: Record<string, URL>;
  startup?: StartupDescription[];
  guests?: GuestDescription[];
  channels?: ChannelDescription[];
}
