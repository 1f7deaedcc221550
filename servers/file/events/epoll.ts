// An epoll instance, as epoll(7) describes. It keeps no list of ready files: each wait asks them
// all. An edge-triggered interest remembers the file's generation when it last reported it.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Poll } from "../../../libsos/linux/file.ts";
import type { State } from "../state.ts";
import { Table } from "../recovery/journal.ts";
import { Condition, type Listener, type Unsubscribe, unsubscribeAll } from "../waiting.ts";
import { OpenFile, READABLE } from "../open/open_file.ts";

export const EpollFlag = { exclusive: 1 << 28, oneShot: 1 << 30, edge: 1 << 31 } as const;
const MAX_NESTING = 5;

/** `struct epoll_event`, with its data in two halves. */
export type EpollEvent = [events: number, low: number, high: number];
type InterestRecord = [epoll: number, fd: number, file: number, event: EpollEvent];

interface Interest {
  id: number;
  fd: number;
  file: OpenFile;
  /** Its events are 0 once a one-shot interest has reported. */
  event: EpollEvent;
  reported: number;
  forget(): void;
}

export interface Ready {
  interest: Interest;
  events: number;
  generation: number;
}

export class EpollFile extends OpenFile {
  readonly kind = "epoll";
  /** Those that reported least recently come first, so that none is starved. */
  readonly #interests = new Map<string, Interest>();
  readonly #changed = new Condition();

  add(fd: number, file: OpenFile, [events, ...data]: EpollEvent): void {
    if (this.#interests.has(keyOf(fd, file))) throw new Failure(Errno.EEXIST);
    if (file instanceof EpollFile) file.#requireNoPathTo(this, 1);
    this.state.journal.requireRoom();
    this.insert(this.state.journal.newId(), fd, file, [events, ...data]);
    this.modify(fd, file, [events, ...data]);
  }

  insert(id: number, fd: number, file: OpenFile, event: EpollEvent): void {
    const forget = (): void => this.remove(fd, file);
    this.#interests.set(keyOf(fd, file), { id, fd, file, event, reported: NaN, forget });
    (file.watchers ??= new Set()).add(forget);
  }

  modify(fd: number, file: OpenFile, [events, low, high]: EpollEvent): void {
    const interest = this.#find(fd, file);
    interest.reported = NaN;
    this.#store(interest, [events | Poll.error | Poll.hangUp, low, high]);
    this.#changed.notify();
  }

  remove(fd: number, file: OpenFile): void {
    const { id, forget } = this.#find(fd, file);
    this.#interests.delete(keyOf(fd, file));
    file.watchers!.delete(forget);
    this.state.journal.remove(Table.interest, id);
  }

  /** Up to `most` interests that have something to report. It changes nothing. */
  async scan(most: number, pid: number): Promise<Ready[]> {
    const ready: Ready[] = [];
    for (const interest of this.#interests.values()) {
      const { file, event: [wanted] } = interest;
      const generation = wanted & EpollFlag.edge ? file.generation(wanted) : NaN;
      if (wanted === 0 || generation === interest.reported) continue;
      const polled = file.poll(wanted, pid);
      const events = (typeof polled === "number" ? polled : await polled) & wanted;
      if (events !== 0 && ready.push({ interest, events, generation }) === most) break;
    }
    return ready;
  }

  /** What `scan` found has reached the program. */
  reported(ready: Ready[]): void {
    for (const { interest, generation } of ready) {
      const { fd, file, event: [events, low, high] } = interest;
      if (!this.#interests.delete(keyOf(fd, file))) continue;
      this.#interests.set(keyOf(fd, file), interest);
      interest.reported = generation;
      if (events & EpollFlag.oneShot) this.#store(interest, [0, low, high]);
    }
  }

  override seek(): number {
    return 0;
  }

  override async poll(_events: number, pid: number): Promise<number> {
    return (await this.scan(1, pid)).length > 0 ? READABLE : 0;
  }

  override subscribe(listener: Listener, _events: number, pid: number): Unsubscribe {
    const subscriptions = [this.#changed.subscribe(listener)];
    for (const { file, event: [events] } of this.#interests.values()) {
      if (events !== 0) subscriptions.push(file.subscribe(listener, events, pid));
    }
    return unsubscribeAll(subscriptions);
  }

  protected override close(): void {
    for (const { forget } of this.#interests.values()) forget();
  }

  #find(fd: number, file: OpenFile): Interest {
    const interest = this.#interests.get(keyOf(fd, file));
    if (!interest) throw new Failure(Errno.ENOENT);
    return interest;
  }

  #store(interest: Interest, event: EpollEvent): void {
    interest.event = event;
    const record: InterestRecord = [this.id, interest.fd, interest.file.id, event];
    this.state.journal.putValue(Table.interest, interest.id, record);
  }

  /** Also bounds the depth, which only a chain built from the top could otherwise raise. */
  #requireNoPathTo(outer: EpollFile, depth: number): void {
    if (this === outer || depth + outer.#depthAbove() >= MAX_NESTING) {
      throw new Failure(Errno.ELOOP);
    }
    for (const { file } of this.#interests.values()) {
      if (file instanceof EpollFile) file.#requireNoPathTo(outer, depth + 1);
    }
  }

  #depthAbove(): number {
    if (!this.watchers?.size) return 0;
    let depth = 0;
    for (const other of this.state.openFiles.all.values()) {
      if (
        other instanceof EpollFile && other.#interests.values().some(({ file }) => file === this)
      ) {
        depth = Math.max(depth, 1 + other.#depthAbove());
      }
    }
    return depth;
  }
}

function keyOf(fd: number, file: OpenFile): string {
  return `${fd} ${file.id}`;
}

export function restoreInterests({ journal, openFiles: { all } }: State): void {
  for (const [id, [epoll, fd, file, event]] of journal.restore<InterestRecord>(Table.interest)) {
    (all.get(epoll) as EpollFile).insert(id, fd, all.get(file)!, event);
  }
}
