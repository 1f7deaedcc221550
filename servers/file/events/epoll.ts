// An epoll instance, as epoll(7) describes. It keeps no list of ready files: each wait asks them
// all. An edge-triggered interest remembers the file's generation when it last reported it, and
// stays quiet until that has changed.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Poll } from "../../../libsos/linux/file.ts";
import type { State } from "../state.ts";
import { Table } from "../recovery/journal.ts";
import { Condition, type Listener, type Unsubscribe, unsubscribeAll } from "../waiting.ts";
import { OpenFile, READABLE, WRITABLE } from "../open/open_file.ts";

const EpollFlag = { exclusive: 1 << 28, wakeUp: 1 << 29, oneShot: 1 << 30, edge: 1 << 31 } as const;
const ALLOWED_WITH_EXCLUSIVE = Poll.in | Poll.out | Poll.error | Poll.hangUp |
  EpollFlag.exclusive | EpollFlag.wakeUp | EpollFlag.edge;
const MAX_NESTING = 5;

/** `struct epoll_event`, with its data in two halves. */
export type EpollEvent = [events: number, low: number, high: number];
type InterestRecord = [epoll: number, fd: number, file: number, event: EpollEvent];

interface Interest {
  id: number;
  /** Its place among the interests. */
  key: string;
  fd: number;
  file: OpenFile;
  /** Its events are 0 once a one-shot interest has reported. */
  event: EpollEvent;
  /** The file's generation and events at the last report. */
  reported?: Omit<Ready, "interest">;
  /** The file's generation when this instance's own was last worked out. */
  counted?: number;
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
  #generation = 0;

  add(fd: number, file: OpenFile, [events, ...data]: EpollEvent): void {
    const isExclusive = (events & EpollFlag.exclusive) !== 0;
    if (isExclusive && (file instanceof EpollFile || events & ~ALLOWED_WITH_EXCLUSIVE)) {
      throw new Failure(Errno.EINVAL);
    }
    if (this.#interests.has(keyOf(fd, file))) throw new Failure(Errno.EEXIST);
    if (file instanceof EpollFile) file.#requireNoPathTo(this, 1);
    this.state.journal.requireRoom();
    this.insert(this.state.journal.newId(), fd, file, [events, ...data]);
    this.#arm(this.#find(fd, file), [events, ...data]);
  }

  insert(id: number, fd: number, file: OpenFile, event: EpollEvent): void {
    const forget = (): void => this.remove(fd, file);
    const key = keyOf(fd, file);
    this.#interests.set(key, { id, key, fd, file, event, forget });
    (file.watchers ??= new Set()).add(forget);
  }

  modify(fd: number, file: OpenFile, event: EpollEvent): void {
    if (event[0] & EpollFlag.exclusive) throw new Failure(Errno.EINVAL);
    const interest = this.#find(fd, file);
    if (interest.event[0] & EpollFlag.exclusive) throw new Failure(Errno.EINVAL);
    this.#arm(interest, event);
  }

  remove(fd: number, file: OpenFile): void {
    const { id, forget } = this.#find(fd, file);
    this.#interests.delete(keyOf(fd, file));
    file.watchers!.delete(forget);
    this.state.journal.remove(Table.interest, id);
  }

  /** Up to `limit` interests that have something to report. It changes nothing. */
  async scan(limit: number, pid: number): Promise<Ready[]> {
    const ready: Ready[] = [];
    for (const interest of this.#interests.values()) {
      const { file, event: [watched] } = interest;
      const wanted = wantedNow(interest);
      if (wanted === 0) continue;
      const generation = watched & EpollFlag.edge ? file.generation(watched) : NaN;
      const polled = file.poll(watched, pid);
      const events = (typeof polled === "number" ? polled : await polled) & watched;
      if (events & wanted && ready.push({ interest, events, generation }) === limit) break;
    }
    return ready;
  }

  /** What `scan` found has reached the program. */
  reported(ready: Ready[]): void {
    for (const report of ready) {
      const { interest, interest: { key, event: [events, low, high] } } = report;
      if (!this.#interests.delete(key)) continue;
      this.#interests.set(key, interest);
      interest.reported = report;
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
    for (const interest of this.#interests.values()) {
      const { file } = interest;
      const events = wantedNow(interest);
      if (file.uses) subscriptions.push(file.uses.subscribe(listener));
      // Another server would answer at once about events that hold and have been reported.
      const awaited = file.uses ? events & (READABLE | WRITABLE) : interest.event[0];
      if (awaited !== 0) subscriptions.push(file.subscribe(listener, awaited, pid));
    }
    return unsubscribeAll(subscriptions);
  }

  /** It changes whenever that of a watched file does. */
  override generation(): number {
    for (const interest of this.#interests.values()) {
      const generation = interest.file.generation(interest.event[0]);
      if (generation !== interest.counted) this.#generation++;
      interest.counted = generation;
    }
    return this.#generation;
  }

  protected override close(): void {
    for (const { forget } of this.#interests.values()) forget();
  }

  #find(fd: number, file: OpenFile): Interest {
    const interest = this.#interests.get(keyOf(fd, file));
    if (!interest) throw new Failure(Errno.ENOENT);
    return interest;
  }

  #arm(interest: Interest, [events, low, high]: EpollEvent): void {
    interest.reported = interest.counted = undefined;
    this.#store(interest, [events | Poll.error | Poll.hangUp, low, high]);
    this.#changed.notify();
  }

  #store(interest: Interest, event: EpollEvent): void {
    interest.event = event;
    const record: InterestRecord = [this.id, interest.fd, interest.file.id, event];
    this.state.journal.putValue(Table.interest, interest.id, record);
  }

  /** Fails if watching this from `outer` would make a loop, or too long a chain. */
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

/** The events that would make an interest report now, if they held. */
function wantedNow({ file, event: [events], reported }: Interest): number {
  if (!(events & EpollFlag.edge) || reported?.generation !== file.generation(events)) return events;
  return file.uses ? events & ~withTwins(reported.events) : 0;
}

/** POLLIN and POLLRDNORM always come together, and so do POLLOUT and POLLWRNORM. */
function withTwins(events: number): number {
  return events | (events & READABLE ? READABLE : 0) | (events & WRITABLE ? WRITABLE : 0);
}

function keyOf(fd: number, file: OpenFile): string {
  return `${fd} ${file.id}`;
}

export function restoreInterests({ journal, openFiles: { all } }: State): void {
  for (const [id, [epoll, fd, file, event]] of journal.restore<InterestRecord>(Table.interest)) {
    (all.get(epoll) as EpollFile).insert(id, fd, all.get(file)!, event);
  }
}
