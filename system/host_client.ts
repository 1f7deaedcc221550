// Lets the host call a server as a thread inside the machine would: through the kernel, checked.

import type { DeviceEntry } from "../kernel/boot.ts";
import { Interface } from "../kernel/ipc/checker.ts";
import { Capability, CSpace } from "../kernel/objects/capability.ts";
import type { Kernel } from "../kernel/kernel.ts";
import { deleteCap } from "../kernel/lifetime.ts";
import { Device, type DeviceMethods, type KernelObject } from "../kernel/objects/objects.ts";
import { requestCancel } from "../kernel/ipc/reply.ts";
import { callByProxy } from "../kernel/syscall.ts";
import { ProxySender } from "../kernel/objects/sender.ts";
import { Thread } from "../kernel/objects/thread.ts";
import { type CapPointer, WINDOW_START } from "../libsos/abi/buffer.ts";
import type { Lend, Values } from "../libsos/abi/codec.ts";
import { Errno, Failure } from "../libsos/abi/errno.ts";
import {
  describe,
  type Methods,
  type Protocol,
  type Wire,
  wireOf,
} from "../libsos/abi/protocol.ts";
import type { AsyncClient, PendingCall } from "../libsos/ipc/async_client.ts";

const SLOTS = 1 << 16;

export interface Loan extends Disposable {
  pointer: CapPointer;
}

export class HostClient {
  /** Where capabilities in answers arrive, and from where requests may give them. */
  readonly #space = new Capability(new CSpace(SLOTS));
  readonly #open = new Set<(failure: Failure) => void>();
  readonly #interfaces = new WeakMap<Protocol, Interface>();
  #closed = false;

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

  /** Fails the calls that will now never be answered. */
  close(): void {
    this.#closed = true;
    for (const reject of this.#open) reject(new Failure(Errno.EPIPE, "the machine is off"));
  }

  #call(
    target: KernelObject | number,
    badge: number,
    wire: Wire,
    request: Values,
  ): PendingCall<Values> {
    const { kernel } = this;
    const { promise, resolve, reject } = Promise.withResolvers<Values>();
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
      const failure = proxy.incoming.failure();
      proxy.incoming.cursor = 0;
      if (failure) reject(this.#explained(failure, wire, said));
      else resolve(wire.reply.decode(proxy.incoming));
      // The caller gets its turn before the machine runs on, or sleeps.
      kernel.pause();
    });
    try {
      wire.request.encode(proxy.outgoing.begin(wire.label), request, lend);
      const bytes = new Uint8Array(size);
      for (const { data, address } of loans) bytes.set(data, address);
      owner.buffer = { bytes, halves: new Int32Array(0) };
      this.#open.add(reject);
      if (this.#closed) this.close();
      kernel.inject(() => this.#send(proxy, target, badge));
    } catch (error) {
      reject(error);
    }
    return Object.assign(promise, {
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
    if (typeof target === "number") return callByProxy(this.kernel, proxy, target);
    const space = this.#space.object!;
    const cap = new Capability(target);
    cap.badge = badge;
    callByProxy(this.kernel, proxy, space.fill(space.choose(), cap));
    deleteCap(this.kernel, cap);
  }
}
