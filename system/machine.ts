// A running machine: the board, the kernel and a system of servers, from power-on to power-off.

import { Board } from "../hw/board.ts";
import type { OutsideDevice } from "../host/devices/outside/device.ts";
import { openCodeStore } from "../host/build/code_store.ts";
import { checkDeno } from "../host/deno.ts";
import { MemoryWire } from "../host/serial/memory_wire.ts";
import type { SerialWire } from "../hw/devices/serial_wire.ts";
import { WorkerPool } from "../host/worker/pool.ts";
import type { DeviceEntry } from "../kernel/boot.ts";
import type { Kernel } from "../kernel/kernel.ts";
import { together } from "../kernel/debug/observer.ts";
import type { Endpoint } from "../kernel/objects/objects.ts";
import type { Thread } from "../kernel/objects/thread.ts";
import { Rights } from "../libsos/abi/buffer.ts";
import type { Methods, Protocol } from "../libsos/abi/protocol.ts";
import type { AsyncClient } from "../libsos/ipc/async_client.ts";
import { FileControl } from "../libsos/protocol/file.ts";
import { PagerControl } from "../libsos/protocol/pager.ts";
import { Log, Power, Root } from "../libsos/protocol/root.ts";
import { assemble } from "./assembly.ts";
import type { SystemDescription } from "./description.ts";
import { ExitStatus } from "./exit_status.ts";
import { HostClient, type Loan } from "./host_client.ts";
import { Images } from "./images.ts";
import type { Controls } from "./instrument.ts";
import { type Instruments, openInstruments } from "./instruments.ts";
import { drainTimeoutOf } from "./operate/options.ts";
import type { MachineParts, Phase } from "./operate/parts.ts";
import { reloaderDevice } from "./operate/reloader_device.ts";
import { type MachineOptions, type Settings, settle } from "./options.ts";
import { inUsersTerms } from "./program.ts";
import { RunLoop } from "./run_loop.ts";
import { suggest } from "./suggest.ts";
import { setTimeLimit } from "./time_limit.ts";
import type { TaskReport } from "./tasks/report.ts";
import { parseDuration } from "./units.ts";

const RAM_BYTES = 2 ** 31;
/** How long files get to be flushed when the machine is stopped from outside. */
const FLUSH_MILLIS = 2000;

export class Machine implements AsyncDisposable {
  readonly kernel: Kernel;
  /** Resolves with the exit status once the machine is off and has let go of everything. */
  readonly exited: Promise<number>;
  /** SOS's own messages, unless the `log` option takes them. */
  readonly messages: string[] = [];

  readonly #loop: RunLoop;
  readonly #settings: Settings;
  readonly #instruments: Instruments;
  readonly #wire: SerialWire;
  readonly #pool: WorkerPool;
  readonly #client: HostClient;
  readonly #log: (line: string) => void;
  readonly #images: Images;
  readonly #devices: Record<string, DeviceEntry> = {};
  readonly #counters: Record<string, number> = {
    pageFaults: 0,
    pageOuts: 0,
    pageIns: 0,
    restarts: 0,
  };
  readonly #serverNames: string[];
  readonly #up = Promise.withResolvers<void>();
  readonly #parts: MachineParts;
  #phase: Phase = "starting";
  #root: Thread | undefined;
  #status: number | undefined;
  /** The status that a stop from outside has claimed, while files are flushed. */
  #stopping: number | undefined;

  /** Resolves once the servers are started, or the machine has failed. Bad options throw. */
  static async start(system: SystemDescription, options: MachineOptions): Promise<Machine> {
    const wire = options.console ?? new MemoryWire();
    let instruments: Instruments;
    try {
      checkDeno();
      instruments = await openInstruments(options, settle(options), wire);
    } catch (error) {
      options.pool?.dispose();
      wire.close();
      throw error;
    }
    const machine = new Machine(system, options, wire, instruments);
    await Promise.race([machine.#up.promise, machine.exited]);
    return machine;
  }

  private constructor(
    system: SystemDescription,
    options: MachineOptions,
    wire: SerialWire,
    instruments: Instruments,
  ) {
    const settings = this.#settings = instruments.settings;
    this.#instruments = instruments;
    this.#log = options.log ?? ((line) => this.messages.push(line));
    this.#wire = wire;
    this.#serverNames = ["root", ...system.servers.map(({ name }) => name)];
    this.#pool = options.pool ?? new WorkerPool();
    this.#images = new Images(this.#pool, settings);
    const { cores, virtual } = settings;
    const { contendedCpu } = instruments;
    const board = new Board({
      ramBytes: RAM_BYTES,
      cores,
      virtual,
      openStore: openCodeStore,
      contendedCpu,
    });
    this.#loop = new RunLoop(board, (...request) => this.#images.start(...request));
    this.kernel = this.#loop.kernel;
    this.#parts = {
      kernel: this.kernel,
      system,
      settings,
      images: this.#images.all,
      pool: this.#pool,
      drainTimeout: drainTimeoutOf(options),
      isRecorded: (options.record ?? options.replay) !== undefined,
      up: this.#up.promise,
      phase: () => this.#phase,
      outside: () => this.#devices["network/outside"]?.device as OutsideDevice | undefined,
      server: (name) => this.server(name),
      endpointOf: (name) => this.#endpointOf(name),
      connect: (protocol, server) => this.connect(protocol, server),
      log: this.#log,
    };
    const controls: Controls = {
      kernel: this.kernel,
      parts: this.#parts,
      connect: (protocol, server) => this.connect(protocol, server),
      log: this.#log,
      windDown: (status) => this.#windDown(status),
      powerOff: (status) => this.#powerOff(status),
    };
    const observers = instruments.all.map((instrument) => instrument.attach(controls));
    this.kernel.observer = together(options.observer, ...observers);
    this.kernel.observer?.attach?.(this.kernel);
    this.kernel.onUnhandledFault = (thread, reason) => {
      if (thread === this.#root) this.#fail(`the root server failed: ${reason}`);
      else this.#log(`${thread.name || "a thread"} is stopped by ${reason}`);
    };
    this.#client = new HostClient(this.kernel, this.messages);
    this.exited = this.#run(system, instruments.bootFiles);
  }

  /** The loopback port for GDB: the `gdb` option, or the free one that was chosen for 0. */
  get gdbPort(): number | undefined {
    return this.#instruments.gdbPort;
  }

  /** The loopback port for DevTools, if the `inspect` or `inspectBrk` option was given. */
  get inspectPort(): number | undefined {
    return this.#instruments.inspectPort;
  }

  /** The loopback port of /metrics and /health, if the `metrics` option was given. */
  get metricsPort(): number | undefined {
    return this.#instruments.metricsPort;
  }

  /** Types at the console. Nothing is lost, however much is typed ahead. */
  type(text: string): void {
    this.#memoryWire.type(text);
  }

  /** Ends the console's input, as the end of a script does. */
  endInput(): void {
    this.#memoryWire.end();
  }

  /**
   * Waits until the console has shown `pattern`, after what earlier calls matched. `limit` is in
   * milliseconds, or like "5s".
   */
  expect(pattern: string | RegExp, limit?: number | string): Promise<string> {
    const milliseconds = typeof limit === "string" ? parseDuration(limit) / 1e6 : limit;
    return this.#memoryWire.expect(pattern, milliseconds);
  }

  /** All that the console has shown. */
  get output(): string {
    return this.#memoryWire.output;
  }

  /**
   * A client of the server called `target`, or of a capability that an answer carried. Pointer 0
   * is the space that such capabilities arrive in.
   */
  connect<Declared extends Methods>(
    protocol: Protocol<Declared>,
    target: string | number,
    { badge = 0 }: { badge?: number } = {},
  ): AsyncClient<Declared> {
    if (typeof target === "number") return this.#client.connect(protocol, target);
    const endpoint = this.#endpointOf(target);
    if (endpoint) return this.#client.connect(protocol, endpoint, badge);
    const hint = suggest(String(target), this.#serverNames) ||
      `; it has ${this.#serverNames.join(", ")}`;
    throw new Error([`the machine has no server "${target}"${hint}`, ...this.messages].join("\n"));
  }

  /** A capability to a device of the host, which a request of `connect`'s clients may give. */
  lend(device: DeviceEntry): Loan {
    return this.#client.lend(device);
  }

  /** The kernel's view of a server. */
  server(name: string): Thread | undefined {
    for (const { object } of this.#root?.space?.slots.values() ?? []) {
      if (object?.type === "thread" && object.name === name) return object;
    }
    return undefined;
  }

  /** The jobs, misses and worst response of each periodic task so far, beside its bound. */
  tasks(): TaskReport[] {
    return this.#instruments.tasks?.reports ?? [];
  }

  /** The counters that `--stats` writes. */
  stats(): Record<string, number> {
    const { counters, counter, cores } = this.kernel;
    const { translationMilliseconds, ...work } = cores[0]!.cpu.statistics;
    return {
      ...counters,
      ...this.#counters,
      ...work,
      // It is the host's time, which would differ between two runs that are the same.
      ...!counter.virtual && { translationMilliseconds },
      nanoseconds: counter.now(),
    };
  }

  /**
   * Replaces the code of a server or of a program with what its files hold now. No call fails. If
   * the new code does not build or cannot start, this throws, and the old code runs.
   */
  async reload(name: string): Promise<void> {
    await this.connect(Root, "root").reload({ name });
  }

  /** Closes the published ports, lets the requests in flight finish, and then does as `stop`. */
  async drain(status: number = 0): Promise<number> {
    const ports = this.#parts.outside()?.published ?? [];
    if (this.#phase === "draining") return await this.exited;
    this.#phase = "draining";
    if (ports.length > 0) await (await import("./operate/drain.ts")).drain(this.#parts, ports);
    return await this.stop(status);
  }

  /** Flushes files and powers off, unless the machine is already off. Returns its exit status. */
  async stop(status: number = 0): Promise<number> {
    if (this.#status !== undefined || this.#stopping !== undefined) return await this.exited;
    this.#stopping = status;
    this.#phase = "draining";
    const timer = setTimeout(() => this.#powerOff(status), FLUSH_MILLIS);
    const { all, gate } = this.#instruments;
    for (const instrument of all) instrument.stopping?.();
    if (gate && this.#root) gate.stop(status);
    else this.#windDown(status);
    await this.exited;
    clearTimeout(timer);
    return this.#status!;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
  }

  get #memoryWire(): MemoryWire {
    if (this.#wire instanceof MemoryWire) return this.#wire;
    throw new Error("the machine's console is connected to something else");
  }

  #endpointOf(server: string): Endpoint | undefined {
    for (const { object, rights } of this.server(server)?.space?.slots.values() ?? []) {
      if (object?.type === "endpoint" && (server === "root" || rights & Rights.read)) return object;
    }
    return undefined;
  }

  #windDown(status: number): void {
    this.#stopping ??= status;
    if (!this.server("file")?.worker) return this.#powerOff(status);
    const files = this.connect(FileControl, "file");
    const mappings = this.server("pager")?.worker && this.connect(PagerControl, "pager").sync();
    const off = (): void => this.#powerOff(status);
    // Files are flushed at once too, in case the pager does not finish in time.
    Promise.allSettled([mappings, files.sync()]).then(() => files.sync()).then(off, off);
  }

  #powerOff(status: number): void {
    this.#status ??= this.#stopping ?? status;
    this.#loop.stop();
    this.kernel.board.holds.end();
  }

  #fail(cause: string): void {
    this.#log(cause);
    this.stop(ExitStatus.failed);
  }

  async #run(system: SystemDescription, bootFiles: MachineOptions["bootFiles"]): Promise<number> {
    const { timeout } = this.#settings;
    const cancelTimeLimit = setTimeLimit(timeout ?? Infinity, this.kernel.counter, () => {
      this.#log("the time limit was reached");
      this.stop(ExitStatus.timeout);
    });
    this.#wire.failed.then(({ hungUp, message }) => {
      if (this.#status === undefined) this.#log(message);
      this.stop(hungUp ? ExitStatus.hungUp : ExitStatus.failed);
    });
    try {
      this.#root = await assemble(this.kernel, system, {
        settings: this.#settings,
        images: this.#images,
        wire: this.#wire,
        gate: this.#instruments.gate,
        bootFiles,
        devices: this.#devices,
        ownDevices: this.#ownDevices(),
      });
      if (this.#status === undefined) await this.#loop.run();
    } catch (error) {
      this.#blame(error as Error);
    }
    cancelTimeLimit();
    this.#client.close(this.#status === ExitStatus.failed);
    this.#pool.dispose();
    for (const { device } of Object.values(this.#devices)) {
      (device as Partial<Disposable>)[Symbol.dispose]?.();
      await (device as Partial<AsyncDisposable>)[Symbol.asyncDispose]?.();
    }
    this.#wire.close();
    for (const instrument of this.#instruments.all) {
      await Promise.try(() => instrument.close(this.#status!)).catch((error) => this.#blame(error));
    }
    this.kernel.core.cpu.keepCode();
    await this.#images.settled();
    return this.#status!;
  }

  /** SOS itself has failed. */
  #blame({ message, stack }: Error): void {
    this.#log(Deno.env.get("SOS_DEBUG") ? stack ?? message : message);
    this.#status = ExitStatus.failed;
  }

  #ownDevices(): Record<string, DeviceEntry> {
    const power = {
      up: () => {
        if (this.#phase === "starting") this.#phase = "running";
        this.#up.resolve();
        // What the host does at once is done before the servers run, whatever its timing.
        this.#loop.pause();
      },
      off: ({ status }: { status: number }) => this.#powerOff(status),
    };
    const log = {
      line: ({ text }: { text: string }) => this.#log(inUsersTerms(text, this.#settings.init)),
      count: ({ counters }: { counters: { name: string; amount: number }[] }) => {
        for (const { name, amount } of counters) {
          this.#counters[name] = (this.#counters[name] ?? 0) + amount;
        }
      },
    };
    return {
      power: { protocol: Power, device: power },
      log: { protocol: Log, device: log },
      reloader: reloaderDevice(this.#parts),
    };
  }
}
