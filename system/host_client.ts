// Lets the host call a server as a thread inside the machine would: through the kernel, checked.

import type { DeviceEntry } from "../kernel/boot.ts";
import { Interface } from "../kernel/ipc/checker.ts";
import { Unfinished } from "../kernel/ipc/long_message.ts";
import { Capability, CSpace } from "../kernel/objects/capability.ts";
import type { Kernel } from "../kernel/kernel.ts";
import { deleteCap } from "../kernel/lifetime.ts";
import { Device, type DeviceMethods, type KernelObject } from "../kernel/objects/objects.ts";
import { requestCancel } from "../kernel/ipc/reply.ts";
import { callByProxy } from "../kernel/syscall.ts";
import { ProxySender } from "../kernel/objects/sender.ts";
import { Thread } from "../kernel/objects/thread.ts";
import { type CapPointer, MAX_LONG_MESSAGE_BYTES, WINDOW_START } from "../libsos/abi/buffer.ts";
import type { Lend, Values } from "../libsos/abi/codec.ts";
import { Errno, Failure } from "../libsos/abi/errno.ts";
import { Message } from "../libsos/abi/message.ts";
import {
  describe,
  type Methods,
  type Protocol,
  type Wire,
  wireOf,
} from "../libsos/abi/protocol.ts";
import { inRequest, takeFailure, takeReply } from "../libsos/abi/values/answer.ts";
import type { AsyncClient, PendingCall } from "../libsos/ipc/async_client.ts";

const SLOTS = 1 << 16;
const MAX_REASON_LINES = 12;
/** The host reads a long answer in the kernel's own copy, and sets its own limits. */
const LONG_AREA = { bytes: new Uint8Array(0), quota: Infinity };

function findRoom(size: number): Uint8Array {
  return new Uint8Array(Math.min(2 * size, MAX_LONG_MESSAGE_BYTES));
}

export interface Loan extends Disposable {
  pointer: CapPointer;
}

export class HostClient {
  /** Where capabilities in answers arrive, and from where requests may give them. */
  readonly #space = new Capability(new CSpace(SLOTS));
  readonly #open = new Set<(failure: Failure) => void>();
  readonly #interfaces = new WeakMap<Protocol, Interface>();
  /** What every call fails with, once the machine is off. */
  #closed: Failure | undefined;

  /** `messages` are SOS's own, as they come. */
  constructor(private readonly kernel: Kernel, private readonly messages: string[] = []) {}

  /** `target` is an object, or a pointer that an earlier answer gave. */
  connect<Declared extends Methods>(
    declared: Protocol<Declared>,
    target: KernelObject | number,
    badge: number = 0,
  ): AsyncClient<Declared> {
    const stubs = Object.keys(declared.methods).map((name) => {
      let wire: Wire | undefined;
      return [
        name,
        (request: Values) => this.#call(target, badge, wire ??= wireOf(declared, name), request),
      ];
    });
    return Object.fromEntries(stubs);
  }

  /** A capability to a device of the host, for requests to give. Their copies outlive it. */
  lend({ protocol, device }: DeviceEntry): Loan {
    if (!this.#interfaces.has(protocol)) {
      this.#interfaces.set(protocol, new Interface([describe(protocol)]));
    }
    const object = new Device(
      protocol.name,
      this.#interfaces.get(protocol)!,
      device as DeviceMethods,
    );
    const cap = new Capability(object);
    const space = this.#space.object!;
    return {
      pointer: space.fill(space.choose(), cap) as CapPointer,
      [Symbol.dispose]: () => this.kernel.inject(() => deleteCap(this.kernel, cap)),
    };
  }

  /** Fails the calls that will now never be answered. If SOS itself `failed`, they say why. */
  close(failed: boolean): void {
    const reasons = failed ? [...new Set(this.messages)].slice(-MAX_REASON_LINES) : [];
    this.#closed = new Failure(Errno.EPIPE, ["the machine is off", ...reasons].join("\n"));
    for (const reject of this.#open) reject(this.#closed);
  }

  #call(
    target: KernelObject | number,
    badge: number,
    wire: Wire,
    request: Values,
  ): PendingCall<Values> {
    const { kernel } = this;
    const { promise, resolve, reject } = Promise.withResolvers<Message>();
    const loans: { data: Uint8Array; address: number; written: boolean }[] = [];
    let size = WINDOW_START;
    const lend: Lend = (data, access) => {
      loans.push({ data, address: size, written: access !== "read" });
      return (size += data.length) - data.length;
    };
    const said = this.messages.length;
    // To the kernel the host is a thread that never runs, whose memory is what the call lends.
    const owner = new Thread();
    owner.name = "the host";
    owner.cspace = this.#space;
    const proxy = new ProxySender(owner, () => {
      this.#open.delete(reject);
      for (const { data, address, written } of loans) {
        if (written) data.set(owner.buffer!.bytes.subarray(address, address + data.length));
      }
      resolve(proxy.incoming);
      // The caller gets its turn before the machine runs on, or sleeps.
      kernel.pause();
    });
    try {
      const message = new Message(undefined, 0, findRoom).begin(wire.label);
      wire.request.encode(message, request, lend);
      proxy.outgoing.copyFrom(message);
      const bytes = new Uint8Array(size);
      for (const { data, address } of loans) bytes.set(data, address);
      owner.buffer = { bytes, halves: new Int32Array(0), long: LONG_AREA };
      this.#open.add(reject);
      if (this.#closed) reject(this.#closed);
      kernel.inject(() => this.#send(proxy, target, badge));
    } catch (error) {
      reject(inRequest(wire, error));
    }
    // The client's own checks are the host's code, so they run outside the kernel's step.
    const reply = promise.then((answer) => {
      const failure = takeFailure(answer, wire);
      if (failure) throw this.#explained(failure, wire, said);
      answer.cursor = 0;
      return takeReply(answer, wire);
    });
    return Object.assign(reply, {
      cancel: () => kernel.inject(() => requestCancel(kernel, proxy)),
    });
  }

  /** The host has no other sight of why a server crashed, or of which method nobody serves. */
  #explained(failure: Failure, { name, label }: Wire, said: number): Failure {
    const { code, detail } = failure;
    if (code === Errno.ENOSYS && detail.endsWith(`label ${label}`)) {
      return new Failure(code, `${name}: that server does not serve it`);
    }
    if (code !== Errno.EIO || !detail.includes(" crashes on ")) return failure;
    return new Failure(code, [detail, ...new Set(this.messages.slice(said))].join("\n"));
  }

  #send(proxy: ProxySender, target: KernelObject | number, badge: number): void {
    if (typeof target === "number") return this.#callAt(proxy, target);
    const space = this.#space.object!;
    const cap = new Capability(target);
    cap.badge = badge;
    this.#callAt(proxy, space.fill(space.choose(), cap));
    deleteCap(this.kernel, cap);
  }

  /** The host has no budget and no steps, so its long message is checked in one go. */
  #callAt(proxy: ProxySender, pointer: number): void {
    try {
      callByProxy(this.kernel, proxy, pointer);
    } catch (error) {
      if (!(error instanceof Unfinished)) throw error;
      while (!error.work());
      callByProxy(this.kernel, proxy, pointer);
    }
  }
}
