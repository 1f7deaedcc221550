// A namespace's /proc: its own processes, and those facts of the machine that tell of no other.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Call } from "../calls/call.ts";
import type { State } from "../state.ts";
import type {
  Attributes,
  DirectoryEntry,
  FileSystem,
  Found,
  Node,
  Target,
} from "../systems/file_system.ts";
import { ProcSystem } from "../systems/proc.ts";
import { ReadOnlySystem } from "../systems/read_only.ts";
import type { Entry, MagicLinks } from "../tree/entry.ts";

const FOR_ALL = new Set(["", "cpuinfo", "mounts", "self", "thread-self", "uptime", "version"]);

export class NamespaceProc extends ReadOnlySystem implements FileSystem, MagicLinks {
  readonly type: string;
  readonly magic: number;
  readonly changedBy = "always";
  readonly rootKey = "";
  readonly #whole: ProcSystem;

  constructor(private readonly state: State, private readonly namespace: number) {
    super();
    this.#whole = new ProcSystem(state, namespace);
    ({ type: this.type, magic: this.magic } = this.#whole);
  }

  lookup(directory: Node, name: string): Promise<Found | undefined> | undefined {
    const shown = this.#shows(directory.key === "" ? name : directory.key as string);
    return shown ? this.#whole.lookup(directory, name) : undefined;
  }

  async list(directory: Node): Promise<DirectoryEntry[]> {
    const entries = await this.#whole.list(this.#checked(directory));
    return directory.key === "" ? entries.filter(({ name }) => this.#shows(name)) : entries;
  }

  readLink(link: Node): Promise<string> {
    return this.#whole.readLink(this.#checked(link));
  }

  attributes(target: Target): Promise<Attributes> {
    this.#checked(target.node);
    return this.#whole.attributes(target);
  }

  override open(node: Node, access?: number, opener?: number): number {
    return this.#whole.open(this.#checked(node), access ?? 0, opener);
  }

  override close(target: Target): void {
    this.#whole.close(target);
  }

  read(target: Target, position: number, into: Uint8Array): Promise<number> {
    this.#checked(target.node);
    return this.#whole.read(target, position, into);
  }

  resolve(link: Entry, call: Call): ReturnType<MagicLinks["resolve"]> {
    return this.#whole.resolve(this.#checked(link), call);
  }

  #shows(path: string): boolean {
    const [top] = path.split("/", 1) as [string];
    return FOR_ALL.has(top) ||
      this.state.clients.all.get(Number(top))?.settings.namespace === this.namespace;
  }

  /** A node may have been found when its number still named one of the namespace's processes. */
  #checked<Found extends Node>(node: Found): Found {
    if (this.#shows(node.key as string)) return node;
    throw new Failure(Errno.ENOENT);
  }
}
