// A call that this server holds in a reply object, and the copies through its leases. Bytes that can
// travel with the request or the answer need no copy of their own.

import type { CapPointer } from "../abi/buffer.ts";
import { Errno, Failure } from "../abi/errno.ts";
import { MAX_COPY_BYTES, Reply } from "../abi/objects.ts";
import { port } from "../worker/port.ts";
import type { Caller, DirectTransfer } from "./caller.ts";
import { connect } from "./client.ts";
import {
  dropExcerpts,
  dropOutput,
  enclosedBytes,
  enclosedString,
  encloseOutput,
  outputOf,
} from "./internal/enclosures.ts";
import { borrow, release } from "./window.ts";

type Direction = "read" | "readUntilZero" | "write";

export class HeldCall implements Caller {
  cancelled: Caller["cancelled"];
  /** Once answered, the reply object may hold somebody else. */
  answered = false;
  #listener: (() => void) | undefined;
  #pageIn: PromiseWithResolvers<void> | undefined;

  constructor(readonly reply: CapPointer, readonly badge: number, readonly serial: number) {}

  onCancel(listener: (() => void) | undefined): void {
    this.#listener = listener;
    if (this.cancelled) listener?.();
  }

  cancel(why: NonNullable<Caller["cancelled"]>): void {
    this.cancelled = why;
    if (why === "gone") this.resident(new Failure(Errno.EFAULT, "the caller is gone"));
    this.#listener?.();
  }

  /** The page that a copy waits for is in, or cannot be had. */
  resident(failure: Failure | undefined): void {
    if (failure) this.#pageIn?.reject(failure);
    else this.#pageIn?.resolve();
    this.#pageIn = undefined;
  }

  async read(address: number, length: number): Promise<Uint8Array> {
    const data = new Uint8Array(length);
    if (!this.#readEnclosed(address, data)) await this.#copy("read", address, data);
    return data;
  }

  async readInto(address: number, into: Uint8Array): Promise<void> {
    if (!this.#readEnclosed(address, into)) await this.#copy("read", address, into);
  }

  async readUntilZero(address: number, limit: number): Promise<Uint8Array> {
    const enclosed = this.peekUntilZero(address, limit);
    if (enclosed) return enclosed.slice();
    const block = borrow(limit);
    try {
      const copied = await this.#copy("readUntilZero", address, block);
      if (copied === 0 || block[copied - 1] !== 0) throw new Failure(Errno.ENAMETOOLONG);
      return block.slice(0, copied - 1);
    } finally {
      release(block);
    }
  }

  async write(address: number, data: Uint8Array): Promise<void> {
    await this.#copy("write", address, data);
  }

  peekUntilZero(address: number, limit: number): Uint8Array | undefined {
    return this.answered ? undefined : enclosedString(this.reply, address, limit);
  }

  writeWithAnswer(address: number, data: Uint8Array): boolean {
    if (this.answered || !encloseOutput(this.reply, address, data)) return false;
    dropExcerpts();
    return true;
  }

  async compareExchange(address: number, expected: number, desired: number): Promise<number> {
    dropExcerpts();
    while (true) {
      if (this.answered) throw new Failure(Errno.EFAULT, "the call lends nothing any more");
      const { found, waiting } = connect(Reply, this.reply).compareExchange({
        address,
        expected,
        desired,
      });
      if (!waiting) return found;
      await (this.#pageIn ??= Promise.withResolvers()).promise;
    }
  }

  transfer(request: DirectTransfer): { count: number; ended: boolean } {
    if (this.answered) throw new Failure(Errno.EFAULT, "the call lends nothing any more");
    dropExcerpts();
    return connect(Reply, this.reply).transfer(request);
  }

  #readEnclosed(address: number, into: Uint8Array): boolean {
    const enclosed = !this.answered && enclosedBytes(this.reply, address, into.length);
    if (enclosed) into.set(enclosed);
    return Boolean(enclosed);
  }

  /** Copies take effect in order, so an output that is still enclosed must go first. */
  #copy(direction: Direction, start: number, data: Uint8Array): Promise<number> {
    if (direction === "write") dropExcerpts();
    const output = !this.answered && outputOf(this.reply);
    if (!output) return this.#copyNow(direction, start, data);
    return this.#copyNow("write", output.address, output.data).then(() => {
      if (!this.answered) dropOutput(this.reply);
      return this.#copyNow(direction, start, data);
    });
  }

  async #copyNow(direction: Direction, start: number, data: Uint8Array): Promise<number> {
    const reply = connect(Reply, this.reply);
    const untilZero = direction === "readUntilZero";
    let done = 0;
    while (done < data.length) {
      if (this.answered) throw new Failure(Errno.EFAULT, "the call lends nothing any more");
      if (!(start >= 0 && start < 2 ** 53)) throw new Failure(Errno.EFAULT);
      const address = start + done;
      const whole = done === 0 && (data.length <= MAX_COPY_BYTES || data.buffer === port.buffer);
      const part = whole ? data : data.subarray(done, done + MAX_COPY_BYTES);
      const { copied, waiting } = direction === "write"
        ? reply.write({ address, from: part })
        : reply.read({ address, into: part, untilZero });
      done += copied;
      if (waiting) await (this.#pageIn ??= Promise.withResolvers()).promise;
      else if (untilZero && data[done - 1] === 0) break;
    }
    return done;
  }
}
