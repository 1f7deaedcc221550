// What a machine can be asked for, and the checked form in which its parts read that.

import { resolve } from "node:path";
import type { Contention } from "../hw/cache_lines.ts";
import { MAX_CORES } from "../hw/devices/gic.ts";
import type { NetworkGrant } from "../host/devices/outside/rules.ts";
import type { Sink, Source } from "../host/serial/streams.ts";
import type { SerialWire } from "../hw/devices/serial_wire.ts";
import type { WorkerPool } from "../host/worker/pool.ts";
import type { Observer } from "../kernel/debug/observer.ts";
import { MAX_SWAP_BYTES, MIN_FRAMES } from "../libsos/protocol/pager.ts";
import type { SystemDescription } from "./description.ts";
import type { InspectOptions } from "./inspector/options.ts";
import { NEEDS_HOST_CLOCK, networkGrantOf, type NetworkOptions } from "./network_options.ts";
import { checkOperatingOptions, type OperatingOptions } from "./operate/options.ts";
import {
  type Budget,
  type Duration,
  parseBudget,
  parseDuration,
  parseSize,
  type Size,
  UsageError,
} from "./units.ts";

/** The first program. The machine powers off with its status. */
export interface Init {
  /** Inside the machine. */
  path: string;
  /** If it is a copy of a host file: that file, as the user wrote it. Messages call it so. */
  hostPath?: string;
  /** From `argv[0]` on. */
  args: string[];
  /** Where descriptors 0, 1 and 2 lead: the UART, or `streams`. */
  stdio: ("console" | "stream")[];
}

export interface Streams {
  stdin?: Source;
  stdout: Sink;
  stderr: Sink;
}

export interface MachineOptions extends NetworkOptions, OperatingOptions, InspectOptions {
  /** The host folder at /home. Without it /home is in memory. */
  share?: string;
  /** A Linux root folder at /, read-only. */
  root?: string;
  /** `nfs://HOST[:PORT]/EXPORT`, for /home. */
  nfs?: string;
  /** The most 4 KiB frames that processes may hold. */
  frames?: number;
  /** The most that a program may hold: its heap, or its frames plus swap. */
  memory?: Size;
  /** "file" (a private temporary one, the default), "memory", "none", or a path in the machine. */
  swap?: string;
  swapSize?: Size;
  /** The first program's budget and period, such as "2ms/10ms". */
  budget?: string;
  clock?: "host" | "virtual";
  /** By the host's clock. The machine then stops with status 124. */
  timeout?: Duration;
  cores?: number;
  /** In virtual time, makes cores wait for the cache lines that they share. */
  contention?: Contention;
  /** Added to the first program's environment. */
  env?: Record<string, string>;
  /** The default is `defaultSystem`. */
  system?: SystemDescription;
  /** The default is sosh. With null the servers run alone. */
  init?: Init | null;
  /** More files for /boot. */
  bootFiles?: Record<string, Uint8Array>;
  /** The far end of the UART. By default the machine's `type`, `expect` and `output` are. */
  console?: SerialWire;
  streams?: Streams;
  /** Gets SOS's own messages. By default they are kept in the machine's `messages`. */
  log?: (line: string) => void;
  /** Writes a Chrome trace of the run to this file. */
  trace?: string;
  /** Writes the run's outside input to this file. The run is in virtual time. */
  record?: string;
  /** Repeats the run in this recording, which supplies the options that are not given. */
  replay?: string;
  /** Holds the first ELF program for GDB on this loopback port. With 0 a free one is chosen. */
  gdb?: number;
  observer?: Observer;
  /** Workers that are already starting. The machine takes the pool over. */
  pool?: WorkerPool;
}

/** Sizes are in bytes and times in nanoseconds. */
export interface Settings {
  share?: string;
  root?: string;
  nfs?: { host: string; port?: number; path: string };
  network?: NetworkGrant;
  frames?: number;
  memory?: number;
  swap: string;
  swapSize?: number;
  budget?: Budget;
  virtual: boolean;
  timeout?: number;
  cores: number;
  contention?: Contention;
  gdb?: number;
  /** `NAME=value`. */
  env: string[];
  init?: Init;
  streams?: Streams;
  /** The date at power-on. `clock: "virtual"` fixes it, and `seed`. */
  epochMillis: number;
  /** Eight 32-bit words. */
  seed: number[];
}

const SHELL: Init = {
  path: "/boot/sosh",
  args: ["sosh"],
  stdio: ["console", "console", "console"],
};
const ENVIRONMENT = { PATH: "/usr/bin:/bin:/boot", HOME: "/home" };
const VIRTUAL_EPOCH = Date.UTC(2025, 0, 1);

export function folder(path: string): string {
  try {
    if (Deno.statSync(path).isDirectory) return Deno.realPathSync(path);
  } catch (error) {
    const missing = error instanceof Deno.errors.NotFound;
    throw new UsageError(`${path}: ${missing ? "no such folder" : (error as Error).message}`);
  }
  throw new UsageError(`${path} is not a folder`);
}

function nfsAddress(text: string): Settings["nfs"] {
  const url = URL.parse(text);
  if (url?.protocol !== "nfs:" || !url.hostname || !url.pathname) {
    throw new UsageError(`"${text}" is not like nfs://HOST[:PORT]/EXPORT`);
  }
  const host = url.hostname.replace(/^\[(.*)\]$/, "$1");
  return {
    host,
    port: url.port ? Number(url.port) : undefined,
    path: decodeURIComponent(url.pathname),
  };
}

function within(min: number, max: number): (value: number) => number {
  return (value) => {
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    throw new UsageError(`must be a whole number from ${min} to ${max}`);
  };
}

export function sizeWithin(min: string, max: string, size: Size): number {
  const bytes = parseSize(size);
  if (bytes >= parseSize(min) && bytes <= parseSize(max)) return bytes;
  throw new UsageError(`must be from ${min} to ${max}, such as 64M`);
}

/** Whether the run is recorded or replayed. Throws if the other options rule that out. */
function checkRepeatable({ record, replay, clock, gdb, trace }: MachineOptions): boolean {
  const file = record ?? replay;
  if (file === undefined) return false;
  const name = record === undefined ? "--replay" : "--record";
  const conflict = record !== undefined && replay !== undefined
    ? "--replay; give one"
    : clock === "host"
    ? "--clock host: only a run in virtual time repeats"
    : gdb !== undefined
    ? "--gdb: a debugger changes the run"
    : trace !== undefined && resolve(trace) === resolve(file)
    ? "--trace to the same file"
    : undefined;
  if (conflict) throw new UsageError(`${name} does not go with ${conflict}`);
  return true;
}

export function settle(options: MachineOptions): Settings {
  const read = <Name extends keyof MachineOptions, Value>(
    name: Name,
    parse: (given: NonNullable<MachineOptions[Name]>) => Value,
  ): Value | undefined => {
    try {
      return options[name] == null ? undefined : parse(options[name]);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      throw new UsageError(`--${name.replace("Size", "-size")}: ${error.message}`);
    }
  };
  if (options.share && options.nfs) {
    throw new UsageError("--share and --nfs both want /home; give one");
  }
  const repeatable = checkRepeatable(options);
  const fixed = read("clock", (clock) => {
    if (clock === "host" || clock === "virtual") return clock === "virtual";
    throw new UsageError(`must be host or virtual, not "${clock}"`);
  }) ?? false;
  const network = networkGrantOf(options, ["--publish", "--allow-net"]);
  if (network && (fixed || repeatable)) {
    const name = network.publish.length > 0 ? "--publish" : "--allow-net";
    throw new UsageError(`${name} ${NEEDS_HOST_CLOCK}`);
  }
  checkOperatingOptions(options, fixed || repeatable);
  return {
    share: read("share", folder),
    root: read("root", folder),
    nfs: read("nfs", nfsAddress),
    network,
    frames: read("frames", within(MIN_FRAMES, 2 ** 24)),
    memory: read("memory", (size) => sizeWithin("1M", "1T", size)),
    swap: read("swap", (swap) => {
      if (/^(file|memory|fake|none|\/.+)$/.test(swap)) return swap;
      throw new UsageError("must be file, memory, fake, none, or an absolute path in the machine");
    }) ?? "file",
    swapSize: read("swapSize", (size) => sizeWithin("0", `${MAX_SWAP_BYTES / 2 ** 30}G`, size)),
    budget: read("budget", parseBudget),
    virtual: fixed || repeatable,
    gdb: read("gdb", within(0, 65535)),
    timeout: read("timeout", parseDuration),
    cores: read("cores", within(1, MAX_CORES)) ?? 1,
    contention: read("contention", (model) => {
      if (model !== "lines" && model !== "combining") {
        throw new UsageError(`must be lines or combining, not "${model}"`);
      }
      if (!fixed && !repeatable) throw new UsageError("is a model, and needs --clock virtual");
      return model;
    }),
    env: Object.entries({ ...ENVIRONMENT, ...options.env }).map(([name, value]) =>
      `${name}=${value}`
    ),
    init: options.init === null ? undefined : options.init ?? SHELL,
    streams: options.streams,
    epochMillis: fixed ? VIRTUAL_EPOCH : Date.now(),
    seed: fixed ? [1, 2, 3, 4, 5, 6, 7, 8] : [...crypto.getRandomValues(new Uint32Array(8))],
  };
}
