// F_SETOWN: a file with O_ASYNC sends SIGIO to its owner when input comes, or ends. A process can
// make only itself the owner, so there is no permission to check.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Open, Poll } from "../../../libsos/linux/file.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import type { Client } from "../clients/clients.ts";
import { type OpenFile, READABLE } from "../open/open_file.ts";
import { type Pair, Table } from "../recovery/journal.ts";
import type { State } from "../state.ts";
import { asFailure } from "../waiting.ts";

const KINDS = ["socket", "internet", "pipe"];

export class Owners {
  readonly #all = new Map<OpenFile, { pid: number; forget(): void }>();

  constructor(private readonly state: State) {}

  /** 0 if it has none. */
  of(file: OpenFile): number {
    return this.#all.get(file)?.pid ?? 0;
  }

  set(client: Client, file: OpenFile, pid: number): void {
    if (pid !== 0 && (pid !== client.id || !KINDS.includes(file.kind))) {
      throw new Failure(
        Errno.EINVAL,
        "only a socket or a pipe sends SIGIO, and only to the caller",
      );
    }
    this.#all.get(file)?.forget();
    if (pid === 0) return;
    this.#watch(file, pid);
    this.state.journal.put(Table.owner, file.id, pid);
  }

  /** Call it when a process ends, since another may get its id. */
  forgetProcess(id: number): void {
    for (const { pid, forget } of this.#all.values()) if (pid === id) forget();
  }

  restore(): void {
    const { journal, openFiles } = this.state;
    for (const [id, [pid]] of journal.restore<Pair>(Table.owner)) {
      this.#watch(openFiles.all.get(id)!, pid);
    }
  }

  #watch(file: OpenFile, pid: number): void {
    const { journal, outside } = this.state;
    let seen = file.generation(READABLE);
    const look = async (): Promise<void> => {
      const before = seen;
      if (this.of(file) !== pid || (seen = file.generation(READABLE)) === before) return;
      if (!(file.flags & Open.async)) return;
      if (!(await file.poll(READABLE, pid) & (READABLE | Poll.hangUp))) return;
      await outside.process.signal({ pid, signal: Signal.SIGIO }).catch(asFailure);
    };
    // A file may notify in the middle of a change, so it is looked at afterwards.
    const unsubscribe = file.subscribe(() => void Promise.resolve().then(look), READABLE, pid);
    const forget = (): void => {
      unsubscribe();
      file.watchers!.delete(forget);
      this.#all.delete(file);
      journal.remove(Table.owner, file.id);
    };
    (file.watchers ??= new Set()).add(forget);
    this.#all.set(file, { pid, forget });
  }
}
