// The director's side of a lab, inside the machine. Each trial gets a fresh stage.

import { boot, capability, type CapPointer, connect, connectAsync, serve, Timer } from "libsos";
import { json } from "../../libsos/ipc/objects.ts";
import {
  BareProgram,
  Kit,
  type KitThread,
  now,
  type ThreadOptions,
  workerThread,
} from "../../libsos/time/mod.ts";
import type { ActorConfig } from "./actor.ts";
import { Bench } from "./protocols.ts";
import { type Kind, offsetOf, type Role, type Script, SCRIPT_FIELDS } from "./script.ts";

const STAGE_PAGES = 200_000;
const MAX_TRANSFER_BYTES = 1 << 20;
const SCRIPT_BYTES = SCRIPT_FIELDS.length * BigInt64Array.BYTES_PER_ELEMENT;
/** As in lab.h. */
const MAX_SCRIPTS = 16;
const TOP_PRIORITY = 220;

export interface FunctionCall {
  entry: string;
  inputs: Record<string, number | number[]>;
  outputs: string[];
}

export interface Order {
  setting?: unknown;
  call?: FunctionCall;
}

/** A thread of either kind that plays one of the roles in lab.h. */
export class Actor {
  constructor(
    readonly thread: KitThread,
    private readonly program: BareProgram,
    private readonly address: number,
    private readonly begin: () => void,
  ) {}

  start(script: Partial<Script> = {}): this {
    this.program.set(this.address, ...SCRIPT_FIELDS.map((field) => script[field] ?? 0));
    this.begin();
    return this;
  }

  get(field: keyof Script): number {
    return this.program.get(this.address + offsetOf(field), 1)[0]!;
  }

  set(field: keyof Script, value: number): void {
    this.program.set(this.address + offsetOf(field), value);
  }
}

export class Stage {
  readonly program: BareProgram;
  #actors = 0;

  constructor(readonly kit: Kit, file: Uint8Array) {
    this.program = new BareProgram(kit, file);
    this.program.shareKit();
    this.program.write("lab_kit", this.program.read("sos_given_authority"));
    const { "timer.registers": registers = 0, "timer.irq": irq = 0 } = boot.caps;
    this.program.set("lab_timer", registers, irq);
  }

  /** The thread is made now, and runs once it is started. */
  actor(kind: Kind, role: Role, options: ThreadOptions): Actor {
    const { kit, program } = this;
    if (this.#actors === MAX_SCRIPTS) throw new Error(`a stage holds ${MAX_SCRIPTS} actors`);
    const address = program.addressOf("lab_scripts") + SCRIPT_BYTES * this.#actors++;
    const named = { name: role, ...options };
    if (kind === "A64") {
      const thread = program.thread(`act_${role}`, named);
      return new Actor(thread, program, address, () => thread.start(address));
    }
    const thread = workerThread<ActorConfig>(kit, "actor", named);
    const config = { role, ...program.locate(address) };
    return new Actor(thread, program, address, () => thread.start(config));
  }

  get timer(): CapPointer {
    return capability("timer");
  }

  /** The director serves meanwhile, unless the lab has no timer server. */
  async sleep(nanoseconds: number): Promise<void> {
    if (boot.caps.timer) return await this.sleepUntil(now() + nanoseconds);
    const terms = { priority: TOP_PRIORITY, budget: 10_000, period: nanoseconds };
    this.program.thread("lab_nap", terms).start(0).join();
  }

  async sleepUntil(deadline: number): Promise<void> {
    await connectAsync(Timer, this.timer).sleepUntil({ deadline });
  }

  call({ entry, inputs, outputs }: FunctionCall): Record<string, number[]> {
    const { program } = this;
    for (const [name, value] of Object.entries(inputs)) program.set(name, ...[value].flat());
    program.thread(entry, { priority: TOP_PRIORITY, maxPriority: TOP_PRIORITY }).start(0).join();
    return Object.fromEntries(outputs.map((name) => [name, program.get(name)]));
  }
}

async function runTrials(trial: (stage: Stage, setting: never) => unknown): Promise<never> {
  const bench = connect(Bench, capability("bench"));
  const into = new Uint8Array(MAX_TRANSFER_BYTES);
  const file = into.slice(0, bench.program({ into }).size);
  for (let result: Uint8Array = new Uint8Array();;) {
    const { size } = bench.exchange({ result, into });
    const { setting, call }: Order = JSON.parse(new TextDecoder().decode(into.slice(0, size)));
    using kit = new Kit(STAGE_PAGES);
    const stage = new Stage(kit, file);
    // A trial may serve an endpoint of its own in place of this.
    serve([]);
    result = json((call ? stage.call(call) : await trial(stage, setting as never)) ?? null);
  }
}

/** Makes the module a director. Settings and results cross as JSON. */
export function direct(trial: (stage: Stage, setting: never) => unknown): void {
  runTrials(trial);
}
