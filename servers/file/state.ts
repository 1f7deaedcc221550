// All that the file server knows. The parts restore themselves from the journal as they are made,
// so a first start is just a restart with an empty one.
//
//   retained memory:  | intents | journal | pages of memory files, pipes and sockets |

import { PAGE_SIZE } from "../../libsos/abi/buffer.ts";
import { SYSTEM_CLIENT } from "../../libsos/protocol/file.ts";
import { Calls } from "../../libsos/recovery/calls.ts";
import { Buffers } from "./open/buffers.ts";
import { Clients } from "./clients/clients.ts";
import { Clock } from "./clock.ts";
import { Handles } from "./clients/handles.ts";
import { Owners } from "./events/owners.ts";
import { NetworkLink } from "./internet/link.ts";
import { Locks } from "./clients/locks.ts";
import { mountAll, type Mounts } from "./systems/mounts.ts";
import { Channels } from "./channels/channel.ts";
import { Terminal } from "./terminals/console.ts";
import { OpenFiles } from "./open/open_files.ts";
import { PseudoTerminals } from "./terminals/pseudo_terminal.ts";
import { Input } from "./open/stream.ts";
import { Journal } from "./recovery/journal.ts";
import { Pages } from "./recovery/pages.ts";
import { INTENT_BYTES, Intents } from "./recovery/intents.ts";
import type { Environment } from "./environment.ts";
import { StandIns } from "./systems/stand_ins.ts";
import { Tree } from "./tree/tree.ts";
import { Watches } from "./tree/watches.ts";

/** The part of retained memory that the journal gets. */
const JOURNAL_FRACTION = 1 / 6;

export class State {
  readonly journal: Journal;
  readonly calls: Calls;
  readonly intents: Intents;
  readonly pages: Pages;
  readonly clock: Clock;
  readonly buffers: Buffers;
  readonly tree: Tree;
  readonly standIns: StandIns;
  readonly mounts: Mounts;
  readonly locks: Locks;
  readonly channels: Channels;
  readonly network: NetworkLink;
  readonly input: Input;
  readonly terminal: Terminal;
  readonly pseudoTerminals: PseudoTerminals;
  readonly openFiles: OpenFiles = new OpenFiles(this);
  readonly watches: Watches = new Watches(this);
  readonly clients: Clients = new Clients(this);
  readonly owners: Owners = new Owners(this);
  readonly handles: Handles;

  constructor(readonly outside: Environment) {
    const { retained } = outside;
    const pagesStart = Math.ceil(retained.length * JOURNAL_FRACTION / PAGE_SIZE) * PAGE_SIZE;
    const journal = this.journal = new Journal(retained.subarray(INTENT_BYTES, pagesStart));
    this.calls = new Calls(journal);
    this.intents = new Intents(retained.subarray(0, INTENT_BYTES));
    this.pages = new Pages(journal, retained.subarray(pagesStart));
    this.clock = new Clock(outside);
    this.buffers = new Buffers(outside);
    this.tree = new Tree(journal, this.clock);
    this.standIns = new StandIns(journal);
    this.mounts = mountAll(this);
    this.locks = new Locks(journal);
    this.channels = new Channels(this.pages);
    this.network = new NetworkLink(this);
    this.input = new Input(this);
    this.terminal = new Terminal(outside);
    this.pseudoTerminals = new PseudoTerminals(this);
    this.handles = new Handles(this);

    const entries = this.tree.restore();
    this.openFiles.restore(entries);
    this.watches.restore();
    this.owners.restore();
    this.clients.restore(entries);
    this.handles.restore();
    if (outside.restarted) this.openFiles.recover();
    if (!this.clients.all.has(SYSTEM_CLIENT)) {
      this.clients.create(SYSTEM_CLIENT, this.mounts.home.root);
    }
  }

  /** Call it whenever no handler is running, and before any answer leaves. */
  commit(): void {
    if (this.tree.needsSweep) {
      this.tree.sweep([
        ...this.openFiles.all.values().map(({ entry }) => entry),
        ...this.clients.all.values().map(({ directory }) => directory),
      ]);
    }
    this.journal.commit();
    this.calls.endTurn();
  }
}
