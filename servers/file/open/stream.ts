// The host's standard input, output and error, which `sos run` gives a program. They look like
// pipes. The device keeps input until this server has committed having read it.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { FileType, Open, Poll } from "../../../libsos/linux/file.ts";
import { STEP_BYTES } from "./buffers.ts";
import type { Call } from "../calls/call.ts";
import type { State } from "../state.ts";
import { type Pair, Table } from "../recovery/journal.ts";
import type { Environment } from "../environment.ts";
import { head, movedOrThrow, type Transfer } from "./transfer.ts";
import type { Entry } from "../tree/entry.ts";
import { asFailure, Condition, type Listener, Mutex, type Unsubscribe } from "../waiting.ts";
import { anonymousEntry, type IoOptions, OpenFile, READABLE, WRITABLE } from "./open_file.ts";

/** The streams' inode numbers start here, above those of pipes. */
const FIRST_INODE = 2 ** 46;
const STREAMS = 3;
const STDIN = 0;
const NOTHING = new Uint8Array();

/** Each namespace has streams of its own, after those of the machine, for which it is 0. */
function deviceOf(state: State, namespace: number = 0): NonNullable<Environment["streams"]> {
  if (namespace !== 0) return state.mounts.namespaces.get(namespace).output;
  const { streams } = state.outside;
  if (!streams) throw new Failure(Errno.ENXIO, "the machine has no standard streams");
  return streams;
}

/** 0, 1 or 2 for the entry of a stream. */
export function streamOf(state: State, { mount, inode }: Entry): number | undefined {
  return mount === state.mounts.anonymous && inode >= FIRST_INODE
    ? (inode - FIRST_INODE) % STREAMS
    : undefined;
}

export function openStream(state: State, stream: number, namespace: number = 0): StreamFile {
  const inode = FIRST_INODE + namespace * STREAMS + stream;
  const entry = anonymousEntry(state, `pipe:[${inode}]`, FileType.fifo, inode);
  return state.openFiles.add(StreamFile, entry, stream === STDIN ? Open.readOnly : Open.writeOnly);
}

/** How far standard input has been read. */
export class Input extends Condition {
  readonly reading = new Mutex();
  #position: number;
  #committed: number;
  #requested = false;

  constructor(private readonly state: State) {
    super();
    this.#committed = this.#position = state.journal.restore<Pair>(Table.input).get(0)?.[0] ?? 0;
  }

  /** How much has come, or -1 at the end. If nothing has, it asks for more, and notifies then. */
  peek(into: Uint8Array): number {
    const { now, later } = deviceOf(this.state);
    const position = this.#position;
    const { available } = now.read({ position, keepFrom: this.#committed, into });
    if (available === 0 && !this.#requested) {
      this.#requested = true;
      later.wait({ position }).catch(asFailure).then(() => {
        this.#requested = false;
        this.notify();
      });
    }
    return available;
  }

  /** How many bytes have ever come, or -1 once the last has been read. */
  get arrived(): number {
    const available = this.peek(NOTHING);
    return available < 0 ? available : this.#position + available;
  }

  drop(count: number): void {
    const position = this.#position += count;
    this.state.journal.put(Table.input, 0, position);
    this.state.journal.afterCommit(() => this.#committed = position);
  }
}

export class StreamFile extends OpenFile {
  readonly kind = "stream";
  readonly #stream = streamOf(this.state, this.entry)!;
  readonly #namespace = Math.floor((this.entry.inode - FIRST_INODE) / STREAMS);

  override async read(call: Call, into: Transfer, options: IoOptions): Promise<number> {
    if (this.#stream !== STDIN) throw new Failure(Errno.EBADF);
    if (into.length === 0) return 0;
    const { input, buffers } = this.state;
    for (;;) {
      await call.lock(input.reading);
      const count = await buffers.lendAsync(Math.min(into.length, STEP_BYTES), async (block) => {
        const count = Math.min(input.peek(block), block.length);
        if (count <= 0) return count;
        await into.put(0, head(block, count));
        input.drop(count);
        return count;
      }).finally(() => input.reading.unlock());
      if (count !== 0) return Math.max(count, 0);
      if (!this.mayWait(options)) throw new Failure(Errno.EAGAIN);
      await call.wait(input);
    }
  }

  override async write(call: Call, from: Transfer): Promise<number> {
    if (this.#stream === STDIN) throw new Failure(Errno.EBADF);
    const { buffers } = this.state;
    const [stream, id] = [this.#stream, call.caller.serial];
    let offset = call.progress;
    const block = buffers.take(Math.min(from.length - offset, STEP_BYTES));
    try {
      while (offset < from.length) {
        const part = head(block, Math.min(block.length, from.length - offset));
        await from.get(offset, part);
        deviceOf(this.state, this.#namespace).now.write({ stream, id, offset, from: part });
        offset += part.length;
        if (offset < from.length) call.progress = offset;
      }
      return offset;
    } catch (error) {
      if (offset === 0 && asFailure(error).code === Errno.EPIPE) await call.breakPipe();
      return movedOrThrow(offset, error);
    } finally {
      buffers.give(block);
    }
  }

  override available(): number {
    return this.#stream === STDIN ? Math.max(0, this.state.input.peek(NOTHING)) : 0;
  }

  override poll(events: number): number {
    if (this.#stream !== STDIN) return WRITABLE;
    const available = events & READABLE ? this.state.input.peek(NOTHING) : 0;
    return available < 0 ? Poll.hangUp : available > 0 ? READABLE : 0;
  }

  override subscribe(listener: Listener): Unsubscribe {
    return this.state.input.subscribe(listener);
  }

  override generation(): number {
    return this.#stream === STDIN ? this.state.input.arrived : 0;
  }
}
