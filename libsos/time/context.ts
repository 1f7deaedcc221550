// A scheduling context, which remembers its terms so that they can be changed one at a time.

import type { CapPointer } from "../abi/buffer.ts";
import { SchedContext } from "../abi/objects.ts";
import { type Client, connect } from "../ipc/client.ts";
import { MILLISECOND } from "./clock.ts";
import type { Kit } from "./kit.ts";
import type { KitThread } from "./thread.ts";

const DEFAULT_TIME_SLICE = 4 * MILLISECOND;

export interface Terms {
  /** The most that it runs in any window of `period`. With neither, it is a time slice of 4 ms. */
  budget?: number;
  /** By default the budget, which makes the context a plain time slice. */
  period?: number;
  core?: number;
  /** How many separate stretches of use it remembers beyond the first. */
  extraRefills?: number;
  /** Is also charged for this context's time. */
  parent?: Context;
  /** An endpoint that gets a timeout fault when the context runs out as somebody's parent. */
  scheduler?: CapPointer;
}

export class Context {
  readonly cap: CapPointer;
  /** The kernel's own methods: `bind`, `unbind`, `consumed`, `yieldTo`, `status` and the rest. */
  readonly control: Client<typeof SchedContext.methods>;
  /** The thread that it was made for or given to. */
  owner: KitThread | undefined;
  #terms: Terms & { budget: number; period: number };

  constructor(private readonly kit: Kit, terms: Terms) {
    this.cap = kit.make("context");
    this.control = connect(SchedContext, this.cap);
    const { budget = terms.period ?? DEFAULT_TIME_SLICE, period = budget } = terms;
    this.#terms = { budget, period };
    try {
      this.configure(terms);
    } catch (error) {
      kit.destroy(this.cap);
      throw error;
    }
  }

  get budget(): number {
    return this.#terms.budget;
  }

  get period(): number {
    return this.#terms.period;
  }

  /** Changes what is given. Time already used still counts, so this gains nobody time. */
  configure(changes: Terms): void {
    const old = this.#terms;
    const { budget = old.budget, period = old.period, core = old.core ?? 0 } = changes;
    const { parent = old.parent, extraRefills, scheduler } = changes;
    const context = this.cap;
    const setup = { context, budget, period, core, extraRefills, scheduler, badge: context };
    this.kit.configure({ ...setup, parent: parent?.cap });
    this.#terms = { budget, period, core, parent };
  }

  /** Its thread stops for want of time, and so do all the threads below it. */
  destroy(): void {
    this.kit.contexts.delete(this.cap);
    this.kit.destroy(this.cap);
  }
}
