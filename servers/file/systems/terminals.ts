// /dev/pts: a name for each pseudo-terminal whose master is open. A file's key is its terminal's id.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { FileType } from "../../../libsos/linux/file.ts";
import type {
  Attributes,
  Changes,
  DirectoryEntry,
  FileSystem,
  Found,
  Node,
  Target,
} from "./file_system.ts";
import type { PseudoTerminal } from "../terminals/pseudo_terminal.ts";
import type { State } from "../state.ts";
import { blankAttributes } from "../tree/tree.ts";
import { ReadOnlySystem } from "./read_only.ts";

const DEVPTS_SUPER_MAGIC = 0x1cd1;
const Inode = { root: 1, firstTerminal: 3 } as const;

export class TerminalSystem extends ReadOnlySystem implements FileSystem {
  readonly type = "devpts";
  readonly magic = DEVPTS_SUPER_MAGIC;
  readonly changedBy = "always";
  readonly rootKey = 0;
  /** Owners and permissions can be changed, though names cannot. */
  override readonly readOnly = false;

  constructor(private readonly state: State) {
    super();
  }

  lookup(_directory: Node, name: string): Found | undefined {
    const terminal = this.state.pseudoTerminals.find(Number(name));
    if (!terminal || name !== `${terminal.record.number}`) return undefined;
    return { key: terminal.id, attributes: this.#attributes(terminal) };
  }

  list(): DirectoryEntry[] {
    return [...this.state.pseudoTerminals.all.values()].filter(({ record }) => !record.hungUp)
      .map(({ record: { number } }) => (
        { name: `${number}`, inode: Inode.firstTerminal + number, type: FileType.character }
      ));
  }

  readLink(): never {
    throw new Failure(Errno.EINVAL);
  }

  read(): never {
    throw new Failure(Errno.EINVAL);
  }

  attributes({ node }: Target): Attributes {
    if (node.parent) return this.#attributes(this.#terminal(node));
    return blankAttributes(FileType.directory | 0o755, Inode.root, this.state.clock.boot);
  }

  override change({ node }: Target, { mode, uid, gid }: Changes): void {
    if (!node.parent) throw new Failure(Errno.EPERM);
    const terminal = this.#terminal(node);
    const old = terminal.record.node;
    terminal.record.node = { mode: mode ?? old.mode, uid: uid ?? old.uid, gid: gid ?? old.gid };
    terminal.touch();
  }

  #terminal({ name, key }: Node): PseudoTerminal {
    const terminal = this.state.pseudoTerminals.all.get(Number(name));
    if (terminal?.id !== key) throw new Failure(Errno.ENOENT);
    return terminal;
  }

  #attributes(
    { record: { number, node: { mode, uid, gid } }, device }: PseudoTerminal,
  ): Attributes {
    const blank = blankAttributes(
      FileType.character | mode,
      Inode.firstTerminal + number,
      this.state.clock.boot,
    );
    return { ...blank, uid, gid, specialDevice: device };
  }
}
