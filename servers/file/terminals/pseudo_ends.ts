// The master and the slave of a pseudo-terminal, as pty(7) and ioctl_tty(2) describe them.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Open, Poll, viewOf } from "../../../libsos/linux/file.ts";
import { INPUT_LIMIT } from "../../../libsos/linux/terminal/line_discipline.ts";
import { bytesOf } from "../../../libsos/linux/terminal/state.ts";
import { Flush, InputMode, Ioctl, LocalMode } from "../../../libsos/linux/termios.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import type { Call } from "../calls/call.ts";
import { NEVER } from "../clock.ts";
import { movedOrThrow, type Transfer } from "../open/transfer.ts";
import type { Entry } from "../tree/entry.ts";
import { isSuperuser } from "../tree/permissions.ts";
import { asFailure, type Listener, type Unsubscribe } from "../waiting.ts";
import { type IoOptions, OpenFile, type Opening, READABLE, WRITABLE } from "../open/open_file.ts";
import type { PseudoTerminal } from "./pseudo_terminal.ts";
import { readRequest } from "./request.ts";

/** The status byte of packet mode. */
const Packet = { flushRead: 1, flushWrite: 2, stop: 4, start: 8, noStop: 16, doStop: 32 } as const;
/** By the argument of TCFLSH. */
const FLUSHED = [Packet.flushRead, Packet.flushWrite, Packet.flushRead | Packet.flushWrite];
const KEY_SIGNALS: number[] = [Signal.SIGINT, Signal.SIGQUIT, Signal.SIGTSTP];

abstract class End extends OpenFile {
  protected readonly terminal: PseudoTerminal;

  constructor(opening: Opening, number: number) {
    super(opening);
    this.terminal = this.state.pseudoTerminals.all.get(number)!;
  }

  /** Takes what it can of `data` at once, and says how much. */
  protected abstract accept(data: Uint8Array): number;

  override async write(call: Call, from: Transfer, options: IoOptions): Promise<number> {
    const { clock } = this.state;
    let done = call.progress;
    try {
      while (done < from.length) {
        const data = new Uint8Array(Math.min(from.length - done, INPUT_LIMIT));
        await from.get(done, data);
        let count: number;
        while ((count = this.#reporting(() => this.accept(data))) === 0) {
          if (!this.mayWait(options)) throw new Failure(Errno.EAGAIN);
          await call.wait(this.terminal.changed);
        }
        call.progress = done += count;
        // What is typed after Ctrl-C is not for the program that it ends.
        await this.terminal.signalled;
        // Keys that take no room would never make this call wait, and give others no turn.
        if (count < data.length) {
          await call.wait({ subscribe: (listener) => clock.alarm(clock.after(0), listener) });
        }
      }
      return done;
    } catch (error) {
      return movedOrThrow(done, error);
    }
  }

  override async ioctl(call: Call, request: number, address: number): Promise<number> {
    const { terminal, state: { outside: { process } } } = this;
    const [pid, device] = [call.client.id, terminal.device];
    if (terminal.record.hungUp) throw new Failure(Errno.EIO);
    if (request === Ioctl.TIOCGPGRP || request === Ioctl.TIOCGSID) {
      if (this instanceof SlaveFile) await this.#requireControlling(pid);
      const { session, foreground } = await process.terminalOwner({ device });
      if (request === Ioctl.TIOCGSID && session === 0) throw new Failure(Errno.ENOTTY);
      return call.storeInts(address, request === Ioctl.TIOCGSID ? session : foreground);
    }
    const { argument, changes, needsForeground } = await readRequest(call, request, address);
    if (needsForeground) await this.requireForeground(call, "write");
    if (request === Ioctl.TIOCSCTTY) {
      await process.acquireTerminal({
        pid,
        device,
        steal: address === 1 && isSuperuser(call.client),
      });
    } else if (request === Ioctl.TIOCSPGRP) {
      await process.setForeground({ pid, device, group: viewOf(argument).getInt32(0, true) });
    } else if (request === Ioctl.TIOCNOTTY) {
      if (!call.intent()) await this.#requireControlling(pid);
      call.intend();
      await process.leaveTerminal({ pid, device });
    } else if (changes) {
      this.#reporting(() => terminal.ioctl(request, argument));
      if (request === Ioctl.TCFLSH) this.#report(FLUSHED[address | 0]!, 0);
      terminal.touch();
      await terminal.signalled;
    } else await call.caller.write(address, terminal.ioctl(request, argument));
    return 0;
  }

  override subscribe(listener: Listener): Unsubscribe {
    return this.terminal.changed.subscribe(listener);
  }

  override generation(): number {
    return this.terminal.changed.generation;
  }

  /** Stops a process that uses its terminal from the background. */
  protected async requireForeground(call: Call, access: "read" | "write"): Promise<void> {
    const [pid, device] = [call.client.id, this.terminal.device];
    if (call.caller.badge === pid) {
      await this.state.outside.process.terminalAccess({ pid, device, access });
    }
  }

  protected override details(): number {
    return this.terminal.record.number;
  }

  async #requireControlling(pid: number): Promise<void> {
    const { terminal } = await this.state.outside.process.identify({ pid });
    if (terminal !== this.terminal.device) throw new Failure(Errno.ENOTTY);
  }

  /** Tells a master in packet mode what `change` does to flow control. */
  #reporting<Result>(change: () => Result): Result {
    const { record } = this.terminal;
    const [wasStopped, modes] = [record.outputStopped, record.termios.input];
    const result = change();
    if (record.outputStopped !== wasStopped) {
      this.#report(wasStopped ? Packet.start : Packet.stop, Packet.start | Packet.stop);
    }
    if ((record.termios.input ^ modes) & InputMode.IXON) {
      this.#report(
        modes & InputMode.IXON ? Packet.noStop : Packet.doStop,
        Packet.noStop | Packet.doStop,
      );
    }
    return result;
  }

  #report(status: number, outdated: number): void {
    const { record } = this.terminal;
    if (record.packet !== undefined) record.packet = record.packet & ~outdated | status;
  }
}

export class MasterFile extends End {
  readonly kind = "master";

  override async read(call: Call, into: Transfer, options: IoOptions): Promise<number> {
    const { terminal } = this;
    const { record, output: { queue, reading } } = terminal;
    if (into.length === 0) return 0;
    while (reading.held || (queue.length === 0 && !record.packet)) {
      if (reading.held) await call.wait(reading);
      else if (this.#deserted) throw new Failure(Errno.EIO);
      else if (this.mayWait(options)) await call.wait(terminal.changed);
      else throw new Failure(Errno.EAGAIN);
    }
    reading.held = true;
    try {
      const status = record.packet === undefined ? [] : [record.packet];
      const count = status[0] ? 0 : Math.min(queue.length, into.length - status.length);
      const data = new Uint8Array(status.length + count);
      data.set(status);
      queue.peek(data.subarray(status.length));
      await into.put(0, data);
      queue.drop(count);
      if (record.packet) record.packet &= ~(status[0] ?? 0);
      terminal.touch();
      return data.length;
    } finally {
      reading.unlock();
    }
  }

  override async ioctl(call: Call, request: number, address: number): Promise<number> {
    const { terminal } = this;
    const { record, output: { queue, reading } } = terminal;
    switch (request) {
      case Ioctl.TIOCGPTN:
        return call.storeInts(address, record.number);
      case Ioctl.TIOCGPTLCK:
        return call.storeInts(address, Number(record.locked));
      case Ioctl.TIOCGPKT:
        return call.storeInts(address, Number(record.packet !== undefined));
      case Ioctl.TIOCGPTPEER: {
        const { tree, mounts, openFiles } = this.state;
        openFiles.requireRoom(call.client);
        const entry = (await tree.child(mounts.terminals.root, `${record.number}`, false))!;
        const flags = address & (Open.accessMode | Open.nonBlocking);
        const controls = !(address & Open.noControllingTerminal);
        return call.client.install(
          await openSlave(call, entry, flags, record.number, controls),
          address,
        );
      }
      case Ioctl.TIOCSPTLCK:
        record.locked = await call.readInt(address) !== 0;
        break;
      case Ioctl.TIOCPKT:
        record.packet = await call.readInt(address) ? record.packet ?? 0 : undefined;
        break;
      case Ioctl.TIOCSIG:
        if (!KEY_SIGNALS.includes(address)) throw new Failure(Errno.EINVAL);
        terminal.raise(address);
        await terminal.signalled;
        break;
      // The master's input is the slave's output, and what it has written is typed already.
      case Ioctl.TCFLSH:
        if (address > Flush.both) throw new Failure(Errno.EINVAL);
        await call.lock(reading);
        if (address !== Flush.output) queue.drop(queue.length);
        reading.unlock();
        break;
      case Ioctl.TCXONC:
        throw new Failure(Errno.EINVAL, "a master has no flow control");
      default:
        return super.ioctl(call, request, address);
    }
    terminal.touch();
    return 0;
  }

  override available(): number {
    return this.terminal.output.queue.length;
  }

  override poll(): number {
    const { record, discipline } = this.terminal;
    return (this.available() > 0 ? READABLE : 0) | (record.packet ? READABLE | Poll.priority : 0) |
      (discipline.full ? 0 : WRITABLE) | (this.#deserted ? Poll.hangUp : 0);
  }

  protected accept(data: Uint8Array): number {
    return this.terminal.type(data);
  }

  protected override close(): void {
    this.terminal.closeMaster();
  }

  get #deserted(): boolean {
    return this.terminal.record.slaveWasOpened && this.terminal.slaves === 0;
  }
}

export class SlaveFile extends End {
  readonly kind = "slave";

  constructor(opening: Opening, number: number) {
    super(opening, number);
    this.terminal.slaves++;
  }

  override async read(call: Call, into: Transfer, options: IoOptions): Promise<number> {
    const { terminal, state: { clock } } = this;
    const { record, discipline, reading } = terminal;
    if (into.length === 0) return 0;
    await this.requireForeground(call, "read");
    const mayWait = this.mayWait(options);
    for (let timedAt = -1, deadline = NEVER;;) {
      const { available, readRule: rule } = discipline;
      if (record.hungUp) return 0;
      if (reading.held) await call.wait(reading);
      else if (rule.isMet(available, into.length, mayWait) || clock.now() >= deadline) break;
      else if (!mayWait) throw new Failure(Errno.EAGAIN);
      else {
        if (available !== timedAt && rule.isTimed(available)) {
          [timedAt, deadline] = [available, clock.after(rule.timeout)];
        }
        await call.wait(clock.orUntil(terminal.changed, deadline));
      }
    }
    reading.held = true;
    try {
      const { data, taken } = discipline.peek(into.length);
      const used = record.input.slice(0, taken);
      await into.put(0, bytesOf(data));
      // It may have been flushed while a page came in.
      if (record.input.startsWith(used)) record.input = record.input.slice(taken);
      terminal.touch();
      return data.length;
    } finally {
      reading.unlock();
    }
  }

  override async write(call: Call, from: Transfer, options: IoOptions): Promise<number> {
    if (this.terminal.record.termios.local & LocalMode.TOSTOP) {
      await this.requireForeground(call, "write");
    }
    return super.write(call, from, options);
  }

  override available(): number {
    return this.terminal.discipline.available;
  }

  override poll(): number {
    const { record, discipline: { readRule, available } } = this.terminal;
    if (record.hungUp) return READABLE | WRITABLE | Poll.error | Poll.hangUp;
    return (readRule.isReadable(available) ? READABLE : 0) | (this.#hasRoom ? WRITABLE : 0);
  }

  protected accept(data: Uint8Array): number {
    if (!this.#hasRoom) return 0;
    this.terminal.print(data);
    return data.length;
  }

  protected override close(): void {
    this.terminal.closeSlave();
  }

  get #hasRoom(): boolean {
    return this.terminal.output.room > 0 && !this.terminal.record.outputStopped;
  }
}

/** With `controls`, it becomes the controlling terminal of a session's leader that has none. */
export async function openSlave(
  call: Call,
  entry: Entry,
  flags: number,
  number: number,
  controls: boolean,
): Promise<OpenFile> {
  const { openFiles, pseudoTerminals, outside } = call.state;
  const terminal = pseudoTerminals.find(number);
  if (!terminal || terminal.record.locked) throw new Failure(Errno.EIO);
  const file = call.adopt(openFiles.add(SlaveFile, entry, flags, number));
  terminal.record.slaveWasOpened = true;
  terminal.touch();
  if (controls && file.readable) {
    const request = { pid: call.client.id, device: terminal.device, steal: false };
    await outside.process.acquireTerminal(request).catch(asFailure);
  }
  return file.retain();
}
