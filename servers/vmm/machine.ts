// A guest's machine: its power, its processors, and the IRQ lines between them and the board.

import type { GuestState, MonitorConfig } from "../../libsos/protocol/vmm.ts";
import { Board } from "./board/board.ts";
import { load } from "./board/loader.ts";
import type { PowerControl } from "./calls/psci.ts";
import { SerialLine } from "./devices/serial_line.ts";
import type { Ports } from "./ports.ts";

export class VirtualMachine implements PowerControl {
  readonly line: SerialLine;
  /** Each is called when the guest has ended. */
  readonly endListeners: (() => void)[] = [];
  board: Board;
  state: GuestState = "stopped";
  exits = 0;
  readonly #isOn: boolean[];
  /** Each processor's IRQ line, as the kernel last heard of it. */
  readonly #irqs: boolean[];

  constructor(readonly ports: Ports, private readonly config: MonitorConfig) {
    this.line = new SerialLine(ports.after);
    this.board = new Board(ports, config, this.line);
    this.#isOn = ports.processors.map(() => false);
    this.#irqs = ports.processors.map(() => false);
  }

  /** Resets the devices, loads the guest, and starts its first processor. */
  powerOn(): void {
    this.board = new Board(this.ports, this.config, this.line);
    this.updateIrqs();
    const { entry, deviceTree } = load(this.ports, this.config, this.board.virtioDevices);
    this.state = "running";
    this.turnOn(0, entry, BigInt(deviceTree));
  }

  end(state: Exclude<GuestState, "running">): void {
    if (this.state !== "running") return;
    this.state = state;
    this.#isOn.forEach((isOn, processor) => isOn && this.turnOff(processor));
    this.line.flush();
    for (const listener of this.endListeners) listener();
  }

  /** Ends a guest that did not ask for it, and tells the user why. */
  stop(cause: string): void {
    if (this.state !== "running") return;
    this.line.flush();
    this.ports.log(`stopped: ${cause}`);
    this.end("stopped");
  }

  type(bytes: Uint8Array): void {
    this.line.type(bytes);
    this.updateIrqs();
  }

  /**
   * Passes the interrupt controller's outputs on to the processors. The answer to an exit does that
   * at no cost for the processor that made it, so for `answered` the level is only returned.
   */
  updateIrqs(answered?: number): boolean {
    for (let processor = 0; processor < this.#irqs.length; processor++) {
      const level = this.board.gic.pending(processor);
      if (level !== this.#irqs[processor] && processor !== answered) {
        this.ports.processors[processor]!.setIrq(level);
      }
      this.#irqs[processor] = level;
    }
    return answered !== undefined && this.#irqs[answered]!;
  }

  isOn(processor: number): boolean | undefined {
    return this.#isOn[processor];
  }

  isInRam(address: number): boolean {
    return this.ports.memory.contains(address, 1);
  }

  turnOn(processor: number, entry: number, argument: bigint): void {
    this.#isOn[processor] = true;
    // The answer to the exit that stopped it went nowhere, so its line may be out of date.
    this.ports.processors[processor]!.setIrq(this.#irqs[processor]!);
    this.ports.processors[processor]!.start(entry, argument);
  }

  turnOff(processor: number): void {
    this.#isOn[processor] = false;
    this.ports.processors[processor]!.stop();
    this.board.timerLines[processor]!(false);
    if (!this.#isOn.includes(true)) this.stop("it turned its last processor off");
  }
}
