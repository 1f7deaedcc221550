// A kit is the authority to make threads: memory for kernel objects, priorities, and time.
//
// A server with `memory` and `managesPriorities` has all three in its own capabilities. An ordinary
// program gets them from the process manager, which charges their time to the program's budget.

import { type CapPointer, NO_CAP, SYSTEM_CALLS } from "../abi/buffer.ts";
import { Errno, Failure } from "../abi/errno.ts";
import { SchedControl } from "../abi/objects.ts";
import { describe, type Protocol, type Sent } from "../abi/protocol.ts";
import { boot, capability } from "../ipc/boot.ts";
import { connect } from "../ipc/client.ts";
import { cspace, type ObjectType, remove, retype, retypeEndpoint } from "../ipc/objects.ts";
import { ProcessKernel } from "../protocol/process.ts";
import { Context, type Terms } from "./context.ts";

const DEFAULT_PAGES = 512;

export type ContextSetup = Sent<typeof SchedControl.methods.configure.request> & { core: number };

export class Kit implements Disposable {
  /** The untyped that everything is made from. */
  readonly memory: CapPointer;
  /** Limits the priorities that the kit's threads can be given. */
  readonly authority: CapPointer;
  /** The maker's capability space, which its threads share. */
  readonly cspace: CapPointer;
  /** A program's call table, through which its threads reach the servers. A server has none. */
  readonly callTable: CapPointer = NO_CAP;
  /** The contexts made here, by the badge that their timeout faults carry. */
  readonly contexts: Map<number, Context> = new Map();

  /** `pages` bounds all that the kit makes, the memory of the programs that it loads included. */
  constructor(pages: number = DEFAULT_PAGES) {
    if (boot.caps.schedControl0) {
      this.memory = retype(capability("memory"), "untyped", pages);
      this.authority = capability("self");
      this.cspace = capability("cspace");
    } else {
      const manager = connect(ProcessKernel, SYSTEM_CALLS);
      this.memory = manager.untyped({ pages }).cap;
      ({ authority: this.authority, cspace: this.cspace, callTable: this.callTable } = manager
        .objects());
    }
  }

  make(type: ObjectType, size?: number): CapPointer {
    return retype(this.memory, type, size);
  }

  endpoint(...protocols: Protocol[]): CapPointer {
    return retypeEndpoint(this.memory, protocols.map(describe));
  }

  context(terms: Terms = {}): Context {
    const context = new Context(this, terms);
    this.contexts.set(context.cap, context);
    return context;
  }

  configure({ core, ...setup }: ContextSetup): void {
    if (this.callTable) {
      return void connect(ProcessKernel, SYSTEM_CALLS).configureContext({ ...setup, core });
    }
    const control = boot.caps[`schedControl${core}`];
    if (!control) throw new Failure(Errno.EINVAL, `no core ${core}`);
    connect(SchedControl, control).configure(setup);
  }

  /** Destroys an object, whoever else was given a capability to it. */
  destroy(object: CapPointer): void {
    cspace.revoke({ slot: object });
    remove(object);
  }

  /** Destroys all that was made from the kit. */
  [Symbol.dispose](): void {
    this.destroy(this.memory);
  }
}
