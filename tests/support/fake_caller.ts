// A caller for testing a server's handlers without a kernel. Its memory is one small array.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Caller } from "../../libsos/ipc/caller.ts";

let lastSerial = 0;

export class FakeCaller implements Caller {
  readonly badge = 7;
  readonly memory = new Uint8Array(256);
  cancelled: Caller["cancelled"];
  #listener: (() => void) | undefined;

  constructor(readonly serial: number = ++lastSerial) {}

  cancel(): void {
    this.cancelled = "interrupted";
    this.#listener?.();
  }

  onCancel(listener: (() => void) | undefined): void {
    this.#listener = listener;
    if (this.cancelled) listener?.();
  }

  async read(address: number, length: number): Promise<Uint8Array> {
    return (await this.#range(address, length)).slice();
  }

  async readInto(address: number, into: Uint8Array): Promise<void> {
    into.set(await this.#range(address, into.length));
  }

  readUntilZero(address: number): Promise<Uint8Array> {
    return this.read(address, this.memory.indexOf(0, address) - address);
  }

  async write(address: number, data: Uint8Array): Promise<void> {
    (await this.#range(address, data.length)).set(data);
  }

  #range(address: number, length: number): Promise<Uint8Array> {
    return address > 0 && address + length <= this.memory.length
      ? Promise.resolve(this.memory.subarray(address, address + length))
      : Promise.reject(new Failure(Errno.EFAULT));
  }
}
