// The board: RAM, the interrupt controller, and for each core a CPU and two timers.

import { Cpu, type CpuOptions } from "./cpu/cpu.ts";
import type { OpenCodeStore } from "./cpu/kept_code.ts";
import { GenericTimer } from "./devices/generic_timer.ts";
import { Gic } from "./devices/gic.ts";
import { EventLoop } from "./event_loop.ts";
import { Holds } from "./holds.ts";
import type { Host } from "./host.ts";
import { Ram } from "./ram.ts";
import { SystemCounter } from "./devices/system_counter.ts";

/** As on QEMU's `virt` board. */
export const Irq = { virtualTimer: 27, physicalTimer: 30, uart: 33 } as const;

export interface BoardOptions {
  ramBytes: number;
  cores: number;
  virtual: boolean;
  /** Where the processor keeps code between boots. */
  openStore?: OpenCodeStore;
  /** Makes cores that wait for shared cache lines, in the place of plain ones. */
  contendedCpu?: (ram: Ram, options: CpuOptions) => Cpu;
}

export interface Processor {
  cpu: Cpu;
  physicalTimer: GenericTimer;
  virtualTimer: GenericTimer;
}

/** Host timers fire up to this late, so the last stretch of a sleep blocks instead. */
export const TIMER_SLACK_MILLIS = 1.5;
const BLOCKING_MILLIS = 0.15;
const LONGEST_TIMER_MILLIS = 2 ** 30;

export class Board implements Host {
  readonly virtual: boolean;
  readonly isContended: boolean;
  readonly ram: Ram;
  readonly gic: Gic;
  readonly counter: SystemCounter;
  readonly processors: Processor[];
  /** What the machine must wait for before it runs on. */
  readonly held: Promise<unknown>[] = [];
  /** Ending these lets a machine that is held power off. */
  readonly holds: Holds = new Holds();
  /** Told of every outside event. */
  onWake: (() => void) | undefined;
  /** Takes over `sleep`, to decide when outside events happen. */
  onSleep: ((deadline: number) => Promise<void> | void) | undefined;
  readonly eventLoop: EventLoop = new EventLoop();
  readonly #nobodyWakes = new Int32Array(new SharedArrayBuffer(4));

  constructor({ ramBytes, cores, virtual, openStore, contendedCpu }: BoardOptions) {
    this.isContended = contendedCpu !== undefined;
    this.virtual = virtual;
    this.ram = new Ram(ramBytes);
    this.gic = new Gic(cores);
    const counter = this.counter = new SystemCounter(virtual);
    const now = (): number => counter.now();
    // A run in virtual time repeats in everything, down to the counts of what was translated.
    const keeping = openStore && { open: openStore, regions: !virtual };
    const createCpu = contendedCpu ?? ((ram, options) => new Cpu(ram, options));
    this.processors = Array.from({ length: cores }, (_, id) => ({
      cpu: createCpu(this.ram, {
        id,
        keeping,
        counter: (executed) => now() + (virtual ? executed : 0),
      }),
      physicalTimer: new GenericTimer(now, this.gic.line(Irq.physicalTimer, id)),
      virtualTimer: new GenericTimer(now, this.gic.line(Irq.virtualTimer, id)),
    }));
  }

  wake(): void {
    this.onWake?.();
  }

  hold(work: Promise<unknown>): void {
    if (this.virtual) this.held.push(this.holds.add(work));
  }

  /** No core has work before the count reaches `deadline`. It may return earlier. */
  sleep(deadline: number): Promise<void> | void {
    return this.onSleep ? this.onSleep(deadline) : this.passTime(deadline);
  }

  /** The virtual clock skips to `deadline`; the host's is waited for. */
  passTime(deadline: number): Promise<void> | void {
    const now = this.counter.now();
    if (!this.virtual || deadline === Infinity) return this.wait(deadline - now);
    this.counter.set(Math.max(deadline, now));
  }

  /** Leaves the host alone for so long, or until something happens outside. */
  async wait(nanoseconds: number): Promise<void> {
    const millis = nanoseconds / 1e6;
    if (millis < TIMER_SLACK_MILLIS) return await this.#waitBriefly(millis);
    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, Math.min(millis - 1, LONGEST_TIMER_MILLIS));
    this.onWake = resolve;
    await this.eventLoop.runUntil(promise);
    this.onWake = undefined;
    clearTimeout(timer);
  }

  /** Blocks in short pieces. The event loop runs between them, so outside events are not held up. */
  async #waitBriefly(millis: number): Promise<void> {
    const end = performance.now() + millis;
    let woken = false;
    this.onWake = () => woken = true;
    for (let left = millis; left > 0 && !woken; left = end - performance.now()) {
      if (left > BLOCKING_MILLIS) await this.eventLoop.fullTurn();
      left = Math.min(end - performance.now(), BLOCKING_MILLIS);
      if (!woken && left > 0) Atomics.wait(this.#nobodyWakes, 0, 0, left);
    }
    this.onWake = undefined;
  }
}
