// What the two ends of a pseudo-terminal share: a line discipline, and the output on its way to the
// master. The process manager knows which session it controls.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { ioctl } from "../../../libsos/linux/terminal/ioctl.ts";
import { LineDiscipline } from "../../../libsos/linux/terminal/line_discipline.ts";
import { Output } from "../../../libsos/linux/terminal/output.ts";
import { newTerminal, type TerminalState } from "../../../libsos/linux/terminal/state.ts";
import { TerminalDevice } from "../../../libsos/linux/termios.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import type { Client } from "../clients/clients.ts";
import type { State } from "../state.ts";
import { type Saved, Table } from "../recovery/journal.ts";
import { asFailure, Condition, Mutex } from "../waiting.ts";
import type { Channel } from "../channels/channel.ts";

/** As many as have a minor number of eight bits. */
const MAX_TERMINALS = 256;
/** Writers wait while this much is unread. Echo cannot wait, and is lost beyond four times that. */
const OUTPUT_BYTES = 16 << 10;
/** An editing key costs as much as its line is long, so only this many are taken at a time. */
const MAX_EDITS = 16;
const SLAVE_MODE = 0o620;

interface TerminalRecord extends TerminalState {
  /** Its name in /dev/pts, and the owner and permissions of that. */
  number: number;
  node: { mode: number; uid: number; gid: number };
  locked: boolean;
  slaveWasOpened: boolean;
  /** The master is closed. */
  hungUp: boolean;
  /** In packet mode, the status bits that the master has yet to read. */
  packet?: number;
}

export class PseudoTerminal implements Saved {
  readonly changed = new Condition();
  /** Held while input is on its way to a reader. */
  readonly reading = new Mutex();
  readonly discipline: LineDiscipline;
  slaves = 0;
  readonly #printer: Output;
  #printed: number[] = [];
  #raised: Promise<unknown> | undefined;
  /** Whether the process manager has heard that it is hung up. */
  #released = false;

  constructor(private readonly state: State, readonly id: number, readonly record: TerminalRecord) {
    this.#printer = new Output(record, { put: (byte) => this.#printed.push(byte) });
    this.discipline = new LineDiscipline(record, this.#printer, (signal) => this.raise(signal));
  }

  get device(): number {
    return TerminalDevice.firstPseudo + this.record.number;
  }

  /** It lasts until the master closes. */
  get output(): Channel {
    if (this.record.hungUp) throw new Failure(Errno.EIO);
    return this.state.channels.of(this.state.mounts.anonymous.identityOf(this.id), OUTPUT_BYTES);
  }

  save(): TerminalRecord {
    return this.record;
  }

  /** Call it after any change. */
  touch(): void {
    this.state.journal.touch(Table.terminal, this);
    this.changed.notify();
    const printed = Uint8Array.from(this.#printed.splice(0));
    if (printed.length > 0) this.output.push(printed);
  }

  print(data: Uint8Array): void {
    for (const byte of data) this.#printer.print(byte);
    this.touch();
  }

  /** Takes typed bytes while there is room, up to a signal key, and says how many. */
  type(data: Uint8Array): number {
    const { discipline } = this;
    let [count, edits] = [0, 0];
    for (const byte of data) {
      const signals = discipline.signalFor(byte) !== undefined;
      if (discipline.full && !signals) break;
      const { length } = this.record.input;
      discipline.receive(byte);
      if (this.record.input.length <= length) edits++;
      if (this.output.queue.length + this.#printed.length > 4 * OUTPUT_BYTES) this.#printed = [];
      count++;
      if (signals || edits === MAX_EDITS) break;
    }
    if (count > 0) this.touch();
    return count;
  }

  /** A request that every terminal serves, other than those of job control. */
  ioctl(request: number, argument: Uint8Array): Uint8Array {
    return ioctl(
      {
        state: this.record,
        unread: this.discipline.available,
        unsent: 0,
        foreground: 0,
        resized: () => this.raise(Signal.SIGWINCH),
        put: (byte) => this.output.room > 0 && this.#printed.push(byte),
      },
      request,
      argument,
    );
  }

  raise(signal: number): void {
    const { device, state: { outside } } = this;
    this.#raised = outside.process.signalTerminal({ device, signal }).catch(asFailure);
  }

  /** Settles once the last signal has been sent. */
  get signalled(): Promise<unknown> | undefined {
    return this.#raised;
  }

  closeMaster(): void {
    this.state.channels.destroy(this.output);
    Object.assign(this.record, { hungUp: true, input: "" });
    this.touch();
    void this.release();
  }

  closeSlave(): void {
    this.slaves--;
    this.changed.notify();
    this.#removeIfUnused();
  }

  /** Its number is not used again until no session has it. */
  async release(): Promise<void> {
    await this.state.outside.process.hangUp({ device: this.device }).catch(asFailure);
    this.#released = true;
    this.#removeIfUnused();
  }

  #removeIfUnused(): void {
    if (!this.#released || this.slaves > 0) return;
    this.state.pseudoTerminals.all.delete(this.record.number);
    this.state.journal.forget(Table.terminal, this);
  }
}

export class PseudoTerminals {
  /** By number. */
  readonly all = new Map<number, PseudoTerminal>();

  constructor(private readonly state: State) {
    for (const [id, record] of state.journal.restore<TerminalRecord>(Table.terminal)) {
      const terminal = new PseudoTerminal(state, id, record);
      this.all.set(record.number, terminal);
      if (record.hungUp) void terminal.release();
    }
  }

  /** One that is not hung up. */
  find(number: number): PseudoTerminal | undefined {
    const terminal = this.all.get(number);
    return terminal?.record.hungUp ? undefined : terminal;
  }

  create({ settings: { uid, gid } }: Client): PseudoTerminal {
    const { journal } = this.state;
    let number = 0;
    while (this.all.has(number)) number++;
    if (number >= MAX_TERMINALS) throw new Failure(Errno.ENOSPC);
    journal.requireRoom();
    const terminal = new PseudoTerminal(this.state, journal.newId(), {
      ...newTerminal(),
      number,
      node: { mode: SLAVE_MODE, uid, gid },
      locked: true,
      slaveWasOpened: false,
      hungUp: false,
    });
    this.all.set(number, terminal);
    terminal.touch();
    return terminal;
  }
}
