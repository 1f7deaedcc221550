// The kernel objects behind a process. Making one of these either succeeds or leaves nothing.
//
//   CapabilitySpace   a process's capabilities, with the main thread's call table in slot 1
//   KernelThread      a thread, its scheduling context and its call table

import type { BootInfo } from "../../../libsos/abi/boot_info.ts";
import { type CapPointer, NO_CAP, Rights, SYSTEM_CALLS } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import {
  CallTable,
  CSpace,
  MAX_CALL_TABLE_PORTS,
  SchedContext,
  SchedControl,
  Thread,
  Untyped,
} from "../../../libsos/abi/objects.ts";
import type { Methods, Protocol, Received, Sent } from "../../../libsos/abi/protocol.ts";
import type { AsyncClient } from "../../../libsos/ipc/async_client.ts";
import type { Client, Sender } from "../../../libsos/ipc/client.ts";
import { FileLinux, FileSos } from "../../../libsos/protocol/file.ts";
import { MAX_UNTYPED_PAGES, MAX_UNTYPED_PAGES_IN_ALL } from "../records/limits.ts";
import { kept } from "../recovery/kept.ts";
import type { Turns } from "../recovery/turns.ts";
import { Registers } from "../signals/registers.ts";
import { encode } from "../support/bytes.ts";

/** The way to the kernel. */
export interface Link {
  capability(name: string): CapPointer;
  now(): number;
  connect<Of extends Methods>(declared: Protocol<Of>, target?: CapPointer): Client<Of>;
  connectAsync<Of extends Methods>(declared: Protocol<Of>, target: CapPointer): AsyncClient<Of>;
}

export interface CapabilitySpace {
  readonly cspace: CapPointer;
  /** Objects whose capabilities the program was given, which must be revoked. */
  readonly lent: CapPointer[];
  untypedPages: number;
  /** Set once the program has its own objects' capabilities. */
  authority?: CapPointer;
}

export interface KernelThread {
  readonly thread: CapPointer;
  readonly context: CapPointer;
  readonly callTable: CapPointer;
}

export interface ThreadSetup {
  name: string;
  pid: number;
  tid: number;
  space: number;
  /** The servers that it may call. The default is all. */
  ports: readonly string[] | undefined;
  /** A worker has none. */
  addressSpace: CapPointer | undefined;
  ipcBuffer: number;
}

type ObjectType = Sent<typeof Untyped.methods.retype.request>["type"];
type ContextSetup = Sent<typeof SchedControl.methods.configure.request>;

/** With more, a new program waits long for its first turn behind a crowd that only makes calls. */
const CALLS_PER_TURN = 32;
const CSPACE_SLOTS = 1024;
/** For a TypeScript program's endpoints, reply objects and couriers. */
const IPC_MEMORY_PAGES = 64;

export class KernelObjects {
  constructor(
    private readonly link: Link,
    private readonly turns: Turns,
    private readonly ports: readonly string[],
    private readonly lent: { untypedPages: number },
  ) {}

  get #cspace(): Client<typeof CSpace.methods> {
    return this.link.connect(CSpace);
  }

  get #memory(): Client<typeof Untyped.methods> {
    return this.link.connect(Untyped, this.link.capability("memory"));
  }

  make(type: ObjectType, size?: number): CapPointer {
    return this.#memory.retype({ type, size }).cap;
  }

  delete(slot: CapPointer): void {
    this.turns.order(CSpace, NO_CAP).delete({ slot });
  }

  /** Deletes a capability with all that was given out from it. */
  withdraw(slot: CapPointer): void {
    this.turns.order(CSpace, NO_CAP).revoke({ slot });
    this.delete(slot);
  }

  /** A new capability space and its main thread, suspended. */
  makeCapabilitySpace(setup: ThreadSetup): { capabilities: CapabilitySpace; kernel: KernelThread } {
    const capabilities: CapabilitySpace = kept({
      cspace: this.make("cspace", CSPACE_SLOTS),
      lent: kept([]),
      untypedPages: 0,
    });
    let kernel: KernelThread | undefined;
    try {
      kernel = this.makeThread(capabilities, setup);
      this.#give(capabilities, kernel.callTable, Rights.read | Rights.write, SYSTEM_CALLS);
      return { capabilities, kernel };
    } catch (error) {
      if (kernel) this.destroyThread(kernel);
      this.destroyCapabilitySpace(capabilities);
      throw error;
    }
  }

  makeThread(capabilities: CapabilitySpace, setup: ThreadSetup): KernelThread {
    const made: CapPointer[] = [];
    try {
      for (const type of ["thread", "context", "callTable"] as const) made.push(this.make(type));
      const [thread, context, callTable] = made as [CapPointer, CapPointer, CapPointer];
      const badges: Record<string, number> = { pager: setup.space, file: setup.pid };
      const ports = (setup.ports ?? this.ports).map((name) => ({
        endpoint: this.link.capability(`port.${name}`),
        badge: badges[name] ?? setup.tid,
      }));
      const table = this.link.connect(CallTable, callTable);
      table.set({ ports: ports.slice(0, MAX_CALL_TABLE_PORTS) });
      for (let start = MAX_CALL_TABLE_PORTS; start < ports.length; start += MAX_CALL_TABLE_PORTS) {
        table.setFrom({ start, ports: ports.slice(start, start + MAX_CALL_TABLE_PORTS) });
      }
      this.link.connect(Thread, thread).configure({
        name: `${setup.name.slice(0, 40)}[${setup.tid}]`,
        cspace: capabilities.cspace,
        addressSpace: setup.addressSpace,
        callTable,
        faultHandler: callTable,
        ipcBuffer: setup.ipcBuffer || undefined,
      });
      return { thread, context, callTable };
    } catch (error) {
      for (const object of made) this.delete(object);
      throw error;
    }
  }

  async startWorker(
    capabilities: CapabilitySpace,
    kernel: KernelThread,
    program: { image: string; name: string; config: unknown; heapLimit: number },
  ): Promise<void> {
    const memory = this.make("untyped", IPC_MEMORY_PAGES);
    capabilities.lent.push(memory);
    const caps = { ipcMemory: this.#give(capabilities, memory, Rights.all) };
    const info: BootInfo = { name: program.name, caps, restarts: 0, config: program.config };
    await this.link.connectAsync(Thread, kernel.thread).startWorker({
      control: this.link.capability("workerControl"),
      image: program.image,
      bootInfo: encode(JSON.stringify(info)),
      heapLimit: program.heapLimit,
      retainedBytes: 0,
    });
  }

  destroyThread({ thread, context, callTable }: KernelThread): void {
    for (const object of [thread, context, callTable]) this.delete(object);
  }

  destroyCapabilitySpace(capabilities: CapabilitySpace): void {
    for (const object of capabilities.lent.toReversed()) this.withdraw(object);
    // A space that holds its own capability would otherwise keep itself alive.
    if (capabilities.authority) this.withdraw(capabilities.cspace);
    else this.delete(capabilities.cspace);
    this.lent.untypedPages -= capabilities.untypedPages;
  }

  /** Puts a copy of `source` in the program's `slot`, with the right to call it. */
  lend(capabilities: CapabilitySpace, source: CapPointer, slot: number): void {
    this.#give(capabilities, source, Rights.write, slot);
  }

  /** An untyped for the program's own objects. */
  lendUntyped(capabilities: CapabilitySpace, pages: number): CapPointer {
    if (
      capabilities.untypedPages + pages > MAX_UNTYPED_PAGES ||
      capabilities.lent.length >= CSPACE_SLOTS ||
      this.lent.untypedPages + pages > MAX_UNTYPED_PAGES_IN_ALL
    ) {
      throw new Failure(
        Errno.ENOMEM,
        `a process may have ${MAX_UNTYPED_PAGES} pages of kernel memory, ` +
          `and all together ${MAX_UNTYPED_PAGES_IN_ALL}`,
      );
    }
    const untyped = this.make("untyped", pages);
    capabilities.lent.push(untyped);
    capabilities.untypedPages += pages;
    this.lent.untypedPages += pages;
    return untyped;
  }

  /** A thread that never runs, and stands only for the right to give out `maxPriority`. */
  lendAuthority(capabilities: CapabilitySpace, maxPriority: number): CapPointer {
    if (!capabilities.authority) {
      capabilities.lent.push(capabilities.authority = this.make("thread"));
    }
    this.link.connect(Thread, capabilities.authority).setSchedParams({
      authority: this.link.capability("self"),
      maxPriority,
    });
    return capabilities.authority;
  }

  /** The capability space's call table, without the right to change it. */
  lendCallTable(capabilities: CapabilitySpace, { callTable }: KernelThread): CapPointer {
    if (capabilities.lent.length >= CSPACE_SLOTS) throw new Failure(Errno.ENOMEM);
    const { slot } = this.#cspace.mint({ source: callTable, rights: Rights.read | Rights.write });
    capabilities.lent.push(slot as CapPointer);
    return slot as CapPointer;
  }

  setPriority(kernel: KernelThread, priority: number, bind: boolean): void {
    const authority = this.link.capability("self");
    this.control(kernel).setSchedParams({
      authority,
      priority,
      context: bind ? kernel.context : undefined,
    });
  }

  setGrace(kernel: KernelThread, grace: { address: number; limit: number; ceiling: number }): void {
    this.control(kernel).setPreemptionWords({ authority: this.link.capability("self"), ...grace });
  }

  configureContext(core: number, setup: ContextSetup): void {
    this.turns.order(SchedControl, this.link.capability(`schedControl${core}`)).configure(setup);
  }

  setReleases(context: CapPointer, first: number): void {
    const control = this.turns.order(SchedControl, this.link.capability("schedControl0"));
    control.setReleases({ context, first });
  }

  /** Lets a thread's turn go on across its calls, and ends the turn that it has now. */
  keepPlace(core: number, { context }: KernelThread): void {
    this.turns.order(SchedControl, this.link.capability(`schedControl${core}`)).keepPlace({
      context,
      calls: CALLS_PER_TURN,
    });
  }

  /** As `configureContext` but at once, for a program's own context, whose setup the kernel may refuse. */
  configureLentContext(core: number, setup: ContextSetup): void {
    this.link.connect(SchedControl, this.link.capability(`schedControl${core}`)).configure(setup);
  }

  /** With the time that servers have spent on its calls. */
  timeUsed({ context }: KernelThread): number {
    const { own, served } = this.link.connect(SchedContext, context).times();
    return own + served;
  }

  control({ thread }: KernelThread): Sender<typeof Thread.methods> {
    return this.turns.order(Thread, thread);
  }

  /** With `cancel`, the server that holds the thread's call is asked to answer early. */
  interrupt(kernel: KernelThread, cancel: boolean): void {
    this.control(kernel).interrupt({ cancel });
  }

  activity({ thread }: KernelThread): Received<typeof Thread.methods.activity.reply> {
    return this.link.connect(Thread, thread).activity();
  }

  isCallingFileServer(kernel: KernelThread): boolean {
    const { protocol } = this.activity(kernel);
    return protocol === FileLinux.name || protocol === FileSos.name;
  }

  /** Text for `ps` to show. Decisions go by `activity`. */
  status({ thread }: KernelThread): Received<typeof Thread.methods.status.reply> {
    return this.link.connect(Thread, thread).status();
  }

  registers({ thread }: KernelThread): Registers {
    return new Registers(this.link.connect(Thread, thread).readRegisters().registers);
  }

  setRegisters(kernel: KernelThread, { bytes }: Registers): void {
    this.control(kernel).writeRegisters({ registers: bytes.slice() });
  }

  capabilityOf(
    capabilities: CapabilitySpace,
    from: number,
  ): ReturnType<Client<typeof CSpace.methods>["next"]> {
    return this.link.connect(CSpace, capabilities.cspace).next({ from });
  }

  /** The manager's capabilities, but for the reply objects and couriers that it uses again. */
  held(): CapPointer[] {
    const slots: CapPointer[] = [];
    try {
      for (let from = 0;;) {
        const { slot, type } = this.#cspace.next({ from });
        if (type !== "reply" && type !== "courier") slots.push(slot as CapPointer);
        from = slot + 1;
      }
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
    }
    return slots;
  }

  /** The objects made from the manager's memory, and the capabilities that it holds. */
  usage(): { kernelObjects: number; capabilities: number } {
    return { kernelObjects: this.#memory.usage().objects, capabilities: this.held().length };
  }

  #give(
    capabilities: CapabilitySpace,
    source: CapPointer,
    rights: number,
    slot?: number,
  ): CapPointer {
    return this.link.connect(CSpace, capabilities.cspace).mint({ source, rights, slot })
      .slot as CapPointer;
  }
}
