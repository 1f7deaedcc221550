// One call in progress: who made it, how it waits, and how it survives a restart.
//
// State is committed whenever every handler waits, and a copy to or from the caller may wait for a
// page. So a handler copies first and takes effect last, or else records its `progress`.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Methods, Protocol, Received, Sent } from "../../../libsos/abi/protocol.ts";
import type { PendingCall } from "../../../libsos/ipc/async_client.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { PATH_MAX, viewOf } from "../../../libsos/linux/file.ts";
import type { FileLinux } from "../../../libsos/protocol/file_linux.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import type { Client } from "../clients/clients.ts";
import type { Awaitable } from "../systems/file_system.ts";
import { decodeName } from "../tree/names.ts";
import type { OpenFile } from "../open/open_file.ts";
import type { State } from "../state.ts";
import type { Pair } from "../recovery/journal.ts";
import { asFailure, type Mutex, type Source } from "../waiting.ts";

/** What an interrupted call answers, for the process manager to restart it or turn it to EINTR. */
export const Restart = { ifAllowed: 512, ifUnhandled: 514 } as const;

export class Call {
  #progress: number;
  #held: OpenFile[] | undefined;

  constructor(readonly state: State, readonly caller: Caller, public client: Client) {
    this.#progress = state.calls.progressOf<number>(caller.serial) ?? 0;
  }

  /** A positive number that the call finds again if the server restarts. It starts as 0. */
  get progress(): number {
    return this.#progress;
  }

  set progress(value: number) {
    this.#progress = value;
    this.state.calls.recordProgress(this.caller.serial, value);
  }

  /** What this call gave to `intend` before a restart. A long call has one for each step. */
  intent(step: number = 0): Pair | undefined {
    return this.state.intents.intentOf(this.caller.serial, step);
  }

  intend(first: number = 0, second: number = 0, step: number = 0): void {
    this.state.intents.intend(this.caller.serial, first, second, step);
  }

  /** What `fd` is open on. It stays open until the call ends, whatever other threads close. */
  file(fd: number): OpenFile {
    return this.hold(this.client.file(fd));
  }

  hold<File extends OpenFile>(file: File): File {
    if (this.#held) this.#held.push(file.retain());
    else this.#held = [file.retain()];
    return file;
  }

  /** Takes over the reference to a file that was just opened, until the call ends. */
  adopt<File extends OpenFile>(file: File): File {
    this.hold(file).release();
    return file;
  }

  end(): void {
    if (this.#held) { for (const file of this.#held) file.release(); }
  }

  readPath(address: number): Awaitable<string> {
    const { caller } = this;
    const path = caller.peekUntilZero?.(address, PATH_MAX);
    return path ? decodeName(path) : caller.readUntilZero(address, PATH_MAX).then(decodeName);
  }

  async readView(address: number, length: number): Promise<DataView> {
    return viewOf(await this.caller.read(address, length));
  }

  async readInt(address: number): Promise<number> {
    return (await this.readView(address, 4)).getInt32(0, true);
  }

  /** Stores a structure that `fill` makes out of `length` zeros, and gives the result 0. */
  async store(address: number, length: number, fill: (view: DataView) => void): Promise<number> {
    const { buffers } = this.state;
    const block = buffers.take(length);
    try {
      fill(viewOf(block.fill(0)));
      if (!this.caller.writeWithAnswer?.(address, block)) await this.caller.write(address, block);
      return 0;
    } finally {
      buffers.give(block);
    }
  }

  storeInts(address: number, ...values: number[]): Promise<number> {
    return this.store(address, values.length * 4, (view) => {
      values.forEach((value, index) => view.setInt32(index * 4, value, true));
    });
  }

  /** Waits for one event. A signal fails it with `interruption`, or with 0 does not end it. */
  wait(source: Source, interruption: number = Restart.ifAllowed): Promise<void> {
    const { caller } = this;
    return new Promise((resolve, reject) => {
      let ended = false;
      const end = (failure?: Failure): void => {
        if (ended) return;
        ended = true;
        unsubscribe();
        caller.onCancel(undefined);
        if (failure) reject(failure);
        else resolve();
      };
      const unsubscribe = source.subscribe(end);
      caller.onCancel(() => {
        if (interruption !== 0) end(new Failure(interruption));
        else if (caller.cancelled === "gone") end(new Failure(Errno.EINTR));
      });
    });
  }

  /** Returns a promise only if it has to wait. */
  lock(mutex: Mutex, interruption: number = 0): Awaitable<void> {
    if (mutex.held) {
      return this.wait(mutex, interruption).then(() => this.lock(mutex, interruption));
    }
    mutex.held = true;
  }

  /** Waits for another server, and passes an interruption on to it. */
  async relay<Reply>(pending: PendingCall<Reply>): Promise<Reply> {
    this.caller.onCancel(() => pending.cancel());
    try {
      return await pending;
    } finally {
      this.caller.onCancel(undefined);
    }
  }

  /** Signals the calling process. It may be gone already, which is no matter. */
  async signal(signal: number): Promise<void> {
    await this.state.outside.process.signal({ pid: this.client.id, signal }).catch(asFailure);
  }

  /** Fails a write that nobody will read. */
  async breakPipe(signals: boolean = true): Promise<never> {
    // A server that writes on a process's behalf is not that process.
    if (signals && this.caller.badge === this.client.id) await this.signal(Signal.SIGPIPE);
    throw new Failure(Errno.EPIPE);
  }
}

type Answer<Reply> = Reply extends { result: number } ? number
  : Record<never, never> extends Reply ? void
  : Reply;

/** As `Handlers`, but given a `Call`; where the reply is a `result` they return just the number. */
export type CallHandlers<Declared extends Methods> = {
  [Name in keyof Declared]: (
    request: Received<Declared[Name]["request"]>,
    call: Call,
  ) => Awaitable<Answer<Sent<Declared[Name]["reply"]>>>;
};

/** The handlers of some of the Linux calls. */
export type LinuxCalls = Partial<CallHandlers<typeof FileLinux.methods>>;

type AnyHandler = (request: unknown, call: Call) => unknown;

/** Makes handlers take effect exactly once, however often the server restarts under them. */
export function exactlyOnce<Declared extends Methods>(
  state: State,
  protocol: Protocol<Declared>,
  handlers: NoInfer<CallHandlers<Declared>>,
  clientOf: (caller: Caller) => number,
): Handlers<Declared> {
  const wrap = (handler: AnyHandler) => (request: unknown, caller: Caller): unknown => {
    let call: Call | undefined;
    return state.calls.run(
      caller.serial,
      () => handler(request, call = new Call(state, caller, state.clients.get(clientOf(caller)))),
      (outcome = {}) => {
        call?.end();
        return typeof outcome === "number" ? { result: outcome } : outcome;
      },
    );
  };
  const wrapped = Object.keys(protocol.methods).map((
    name,
  ) => [name, wrap(handlers[name] as never)]);
  return Object.fromEntries(wrapped);
}
