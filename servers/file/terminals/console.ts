// The console as a file. The console server does the work; this adds job control, and the rule
// that one explicit reader has the console at a time. Each read and write carries its call's serial
// number, so that repeating it after a restart is harmless.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { viewOf } from "../../../libsos/linux/file.ts";
import { Ioctl, TerminalDevice } from "../../../libsos/linux/termios.ts";
import { CONSOLE_CHUNK } from "../../../libsos/protocol/console.ts";
import type { Call } from "../calls/call.ts";
import type { Environment } from "../environment.ts";
import { movedOrThrow, type Transfer } from "../open/transfer.ts";
import { asFailure, Condition, type Listener, listenTo, type Unsubscribe } from "../waiting.ts";
import { type IoOptions, OpenFile, type Opening, READABLE, WRITABLE } from "../open/open_file.ts";
import { readRequest } from "./request.ts";

const NOTHING = new Uint8Array();
const DRAINS: number[] = [Ioctl.TCSBRK, Ioctl.TCSBRKP];

/** What all open console files share. */
export class Terminal {
  explicitReader: ConsoleFile | undefined;
  /** As last heard. These change only through this server, unlike the foreground group. */
  known: { terminal: boolean; stopsWriters: boolean } | undefined;
  readonly uses = new Condition();

  constructor(private readonly outside: Environment) {}

  announce(): Promise<unknown> {
    const open = this.explicitReader !== undefined;
    return this.outside.console.setExplicitReader({ open }).catch(asFailure);
  }

  /** Stops a process that uses the terminal from the background. */
  async control(call: Call, use: "read" | "write" | "change"): Promise<void> {
    const { known, outside } = this;
    if (known && (!known.terminal || (use === "write" && !known.stopsWriters))) return;
    const { terminal, foreground, stopsWriters } = this.known = await outside.console.status();
    const pid = call.client.id;
    if (!terminal || foreground === 0 || call.caller.badge !== pid) return;
    if (use === "write" && !stopsWriters) return;
    const access = use === "read" ? "read" : "write";
    await outside.process.terminalAccess({
      pid,
      device: TerminalDevice.console,
      foreground,
      access,
    });
  }
}

export class ConsoleFile extends OpenFile {
  readonly kind = "console";
  override readonly uses: Condition = this.state.terminal.uses;
  readonly #console: Environment["console"];

  constructor(opening: Opening, explicit: boolean = false) {
    super(opening);
    this.#console = this.state.outside.console;
    if (explicit) this.state.terminal.explicitReader = this;
  }

  /** Makes this the explicit reader, for as long as it is open. */
  async claim(): Promise<void> {
    const { terminal } = this.state;
    if (terminal.explicitReader) {
      throw new Failure(Errno.EBUSY, "the console is already open for reading");
    }
    terminal.explicitReader = this.touch();
    await terminal.announce();
  }

  override async read(call: Call, into: Transfer, options: IoOptions): Promise<number> {
    if (into.length === 0) return 0;
    const { terminal } = this.state;
    if (terminal.explicitReader !== this) await terminal.control(call, "read");
    const request = { id: call.caller.serial, length: into.length, wait: this.mayWait(options) };
    // Input that was taken cannot be put back, so a bad buffer must show first.
    const probe = new Uint8Array(1);
    await into.get(0, probe);
    await into.put(0, probe);
    const { data } = await call.relay(this.#console.read(request))
      .finally(() => this.uses.notify());
    await into.put(0, data);
    return data.length;
  }

  override async write(call: Call, from: Transfer, options: IoOptions): Promise<number> {
    const [id, wait] = [call.caller.serial, this.mayWait(options)];
    await this.state.terminal.control(call, "write");
    let offset = call.progress;
    try {
      while (offset < from.length) {
        const data = new Uint8Array(Math.min(from.length - offset, CONSOLE_CHUNK));
        await from.get(offset, data);
        await call.relay(this.#console.write({ id, offset, data, wait }));
        offset += data.length;
        if (offset === from.length || call.caller.cancelled) break;
        call.progress = offset;
      }
      return offset;
    } catch (error) {
      this.uses.notify();
      return movedOrThrow(offset, error);
    }
  }

  override async available(): Promise<number> {
    const { result } = await this.#console.ioctl({ request: Ioctl.FIONREAD, argument: NOTHING });
    return viewOf(result).getInt32(0, true);
  }

  override async ioctl(call: Call, request: number, address: number): Promise<number> {
    const { terminal, outside: { process } } = this.state;
    const pid = call.client.id;
    terminal.known ??= await this.#console.status();
    if (!terminal.known.terminal) throw new Failure(Errno.ENOTTY);
    if (request === Ioctl.TIOCGSID) {
      return call.storeInts(address, (await process.identify({ pid })).session);
    }
    const { argument, changes, needsForeground } = await readRequest(call, request, address);
    if (needsForeground) await terminal.control(call, "change");
    if (request === Ioctl.TIOCSPGRP) {
      await this.#requireOwnGroup(pid, viewOf(argument).getInt32(0, true));
    }
    if (DRAINS.includes(request)) await call.relay(this.#console.drain());
    const { result } = await this.#console.ioctl({ request, argument });
    if (changes) terminal.known = undefined;
    await call.caller.write(address, result);
    return 0;
  }

  override async poll(events: number): Promise<number> {
    const { readable, writable } = await this.#poll(events, false);
    return (readable ? READABLE : 0) | (writable ? WRITABLE : 0);
  }

  override subscribe(listener: Listener, events: number): Unsubscribe {
    return listenTo(this.#poll(events, true), listener);
  }

  protected override details(): boolean {
    return this.state.terminal.explicitReader === this;
  }

  protected override close(): void {
    const { terminal } = this.state;
    if (terminal.explicitReader !== this) return;
    terminal.explicitReader = undefined;
    void terminal.announce();
  }

  #poll(events: number, wait: boolean): ReturnType<Environment["console"]["poll"]> {
    const [readable, writable] = [(events & READABLE) !== 0, (events & WRITABLE) !== 0];
    return this.#console.poll({ readable, writable, wait });
  }

  async #requireOwnGroup(pid: number, group: number): Promise<void> {
    if (group < 0) throw new Failure(Errno.EINVAL);
    const { process } = this.state.outside;
    const [own, other] = [await process.identify({ pid }), await process.groupSession({ group })];
    if (own.session !== other.session) throw new Failure(Errno.EPERM);
  }
}
