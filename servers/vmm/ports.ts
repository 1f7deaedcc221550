// What the monitor needs from outside. peers/ has the real things, and tests make their own.

/** The guest's RAM, by guest-physical address. The caller checks the range with `contains`. */
export interface GuestMemory {
  contains(address: number, length: number): boolean;
  read(address: number, into: Uint8Array): void;
  write(address: number, from: Uint8Array): void;
}

/** A virtual processor, with the thread that runs it. */
export interface Processor {
  /** Starts it as after power-on, at `entry` with `argument` in x0. It must be stopped. */
  start(entry: number, argument: bigint): void;
  stop(): void;
  setIrq(level: boolean): void;
  /** Nanoseconds that it has been charged. */
  used(): number;
}

/** A client of the protocol `GuestFile`. */
export interface HostFile {
  read(request: { position: number; into: Uint8Array }): unknown;
  write(request: { position: number; from: Uint8Array }): unknown;
  flush(): unknown;
}

export interface Ports {
  memory: GuestMemory;
  processors: Processor[];
  kernel: HostFile;
  initrd?: HostFile;
  disk?: HostFile;
  /** For data on its way between the guest's memory and the host. It can be lent with no copy. */
  buffer: Uint8Array;
  fillRandom(into: Uint8Array): void;
  /** Nanoseconds since the machine was powered on. */
  now(): number;
  after(nanoseconds: number, action: () => void): void;
  /** Tells the user something, on the host's standard error. */
  log(line: string): void;
}
