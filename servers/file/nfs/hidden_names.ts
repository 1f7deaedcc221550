// NFS has no opens, so its server would delete a file that loses its last name while it is open
// here. Such a file is first given a hidden name, which its last close removes.

import { Errno, type Failure } from "../../../libsos/abi/errno.ts";
import { listDirectory } from "./directory.ts";
import { getAttributes, link, lookup, remove } from "./procedures.ts";
import type { Session } from "./session.ts";
import { Procedure } from "./wire.ts";
import type { Writer } from "./writer.ts";

export const HIDDEN_PREFIX = ".nfs-sos-";

function ignore(): void {}

/** Files are known here by their handles. */
export class HiddenNames {
  readonly #opens = new Map<string, number>();
  readonly #hidden = new Map<string, { directory: string; name: string }>();
  /** What the last close of each file has left running. */
  readonly #closing = new Map<string, Promise<void>>();
  #recovering: Promise<void> | undefined;

  constructor(private readonly session: Session, private readonly writer: Writer) {}

  isOpen(file: string): boolean {
    return this.#opens.has(file);
  }

  has(file: string): boolean {
    return this.#hidden.has(file);
  }

  open(file: string): void {
    this.#opens.set(file, (this.#opens.get(file) ?? 0) + 1);
  }

  close(file: string): void {
    const left = (this.#opens.get(file) ?? 0) - 1;
    if (left > 0) return void this.#opens.set(file, left);
    this.#opens.delete(file);
    const closing = this.#afterClose(file, this.#closing.get(file)).catch(ignore).then(() => {
      if (this.#closing.get(file) === closing) this.#closing.delete(file);
    });
    this.#closing.set(file, closing);
  }

  /** Waits for what closes have left running. */
  async settled(): Promise<void> {
    await Promise.all([this.#recovering, ...this.#closing.values()]);
  }

  /** The hidden name goes in the root if it can, so that the file's directory can be removed. */
  async beforeLosingName(file: string, parent: string): Promise<void> {
    const inside = [...this.#hidden].filter(([, { directory }]) => directory === file);
    const related = [file, ...inside.map(([hidden]) => hidden)];
    await Promise.all([this.#recovering, ...related.map((each) => this.#closing.get(each))]);
    if (!this.isOpen(file) || this.has(file)) return;
    const { session } = this;
    const name = HIDDEN_PREFIX + (await getAttributes(session, file)).fileId.toString(16);
    for (const directory of [(await session.mounted()).root, parent]) {
      const linked = await link(session, file, directory, name)
        .then(() => true, (error: Failure) => error.code === Errno.EEXIST);
      if (!linked) continue;
      this.#hidden.set(file, { directory, name });
      // It may have been closed meanwhile.
      if (!this.isOpen(file)) this.close(file);
      return;
    }
  }

  /** Finds the hidden names that an earlier life of this server gave to files that are open. */
  recover(open: string[]): void {
    open.forEach((file) => this.open(file));
    const { session } = this;
    const search = async (): Promise<void> => {
      const { root } = await session.mounted();
      for (const name of (await listDirectory(session, root)).fileIds.keys()) {
        const found = name.startsWith(HIDDEN_PREFIX) && await lookup(session, root, name);
        if (found && open.includes(found.handle)) {
          this.#hidden.set(found.handle, { directory: root, name });
        }
      }
    };
    this.#recovering = search().catch(ignore);
  }

  async #afterClose(file: string, earlier: Promise<void> | undefined): Promise<void> {
    await Promise.all([this.#recovering, earlier]);
    await this.writer.commit(file);
    const hidden = this.#hidden.get(file);
    if (!hidden || this.isOpen(file)) return;
    await remove(this.session, Procedure.remove, hidden.directory, hidden.name)
      .finally(() => this.#hidden.delete(file));
  }
}
