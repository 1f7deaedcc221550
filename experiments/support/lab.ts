// A machine for one experiment's trials, in virtual time: the real kernel, the root server, the
// timer server, and a director that makes each trial's threads and destroys them afterwards.
//
//   await using lab = await Lab.open({ source: new URL("mine.c", import.meta.url), cores: 4 });
//   const { total } = await lab.call("run", { rounds: 100 }, ["total"]);
//
// C code runs as bare A64 threads, and starts more of them with <sos/threads.h>. For a trial in
// TypeScript, which can make workers too, give a `director`: a module that calls `direct`.

import { fileURLToPath } from "node:url";
import { Irq } from "../../hw/board.ts";
import type { Contention } from "../../hw/cache_lines.ts";
import { registersEntry } from "../../kernel/boot.ts";
import type { Observer } from "../../kernel/debug/observer.ts";
import { describe, type Protocol } from "../../libsos/abi/protocol.ts";
import { buildTrusted } from "../../host/build/mod.ts";
import { cHeader } from "../../host/c_headers/header.ts";
import { boot, type Machine, type ServerDescription } from "../../mod.ts";
import { cc } from "../../scripts/cli/cc.ts";
import { timerServer } from "../../system/servers/timer.ts";
import { Bench, Work } from "./protocols.ts";
import type { FunctionCall, Order, Stage } from "./stage.ts";

export interface LabOptions {
  /** A C file, which is linked with actors.c. */
  source?: URL;
  /** C finds their stubs in "protocols.h", which lab.h includes. */
  protocols?: Protocol[];
  director?: URL;
  cores?: number;
  contention?: Contention;
  /** Gives core 0's virtual timer to the experiment, as a device. There is then no timer server. */
  ownsTimer?: boolean;
  observer?: Observer;
}

const here = (name: string): URL => new URL(name, import.meta.url);
const FLAGS = [
  ...["-nostdlib", "-O2", "-Wall", "-Wextra", "-Werror", "-mno-outline-atomics"],
  ...["-march=armv8-a+crypto", "-Wl,-z,max-page-size=4096"],
];
/** A trial that hangs fails after this long on the host. */
const TIME_LIMIT = "10m";

const compiled = new Map<string | undefined, Promise<Uint8Array>>();

/** Runs `sos cc`, with `header` as "protocols.h". The last argument is a source file. */
export async function compileC(args: string[], header: string = ""): Promise<Uint8Array> {
  const folder = await Deno.makeTempDir({ prefix: "sos-experiment-" });
  try {
    await Deno.writeTextFile(`${folder}/protocols.h`, header);
    const status = await cc([...args, `-I${folder}`, "-o", `${folder}/program`]);
    if (status !== 0) throw new Error(`${args.at(-1)} did not compile`);
    return await Deno.readFile(`${folder}/program`);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

function compile({ source, protocols = [] }: LabOptions): Promise<Uint8Array> {
  const sources = [here("actors.c"), ...source ? [source] : []].map((url) => fileURLToPath(url));
  return compileC([...FLAGS, ...sources], cHeader([Work, ...protocols].map(describe)));
}

export class Lab<
  Trial extends (stage: Stage, setting: never) => unknown = (stage: Stage, none: never) => void,
> implements AsyncDisposable {
  #machine: Machine | undefined;
  #order = Promise.withResolvers<Order | undefined>();
  #result = Promise.withResolvers<unknown>();
  /** Rejects at SOS's first message, since a trial that goes well causes none. */
  readonly #trouble = Promise.withResolvers<never>();

  static async open<Trial extends (stage: Stage, setting: never) => unknown>(
    options: LabOptions,
  ): Promise<Lab<Trial>> {
    const key = options.source?.href;
    if (!compiled.has(key)) compiled.set(key, compile(options));
    const lab = new Lab<Trial>();
    const director = lab.#director(options, await compiled.get(key)!);
    const servers = options.ownsTimer ? [director] : [director, { ...timerServer, calls: [] }];
    lab.#trouble.promise.catch(() => {});
    lab.#machine = await boot({
      system: { servers, programs: {} },
      init: null,
      clock: "virtual",
      cores: options.cores,
      contention: options.contention,
      observer: options.observer,
      timeout: TIME_LIMIT,
      log: (line) => lab.#trouble.reject(new Error(line)),
    });
    return lab;
  }

  /** Runs the director's trial. */
  trial(setting: Parameters<Trial>[1]): Promise<Awaited<ReturnType<Trial>>> {
    return this.#run({ setting }) as Promise<Awaited<ReturnType<Trial>>>;
  }

  /**
   * Sets variables in a fresh copy of the C program, runs the function `entry` to its end, and
   * reads the variables `outputs`. All of them are made of 64-bit integers.
   */
  call<Output extends string>(
    entry: string,
    inputs: FunctionCall["inputs"],
    outputs: Output[],
  ): Promise<Record<Output, number[]>> {
    return this.#run({ call: { entry, inputs, outputs } }) as Promise<Record<Output, number[]>>;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const stopped = this.#machine!.stop();
    this.#order.resolve(undefined);
    await stopped;
  }

  #run(order: Order): Promise<unknown> {
    this.#result = Promise.withResolvers();
    this.#order.resolve(order);
    return Promise.race([this.#trouble.promise, this.#result.promise]);
  }

  async #nextOrder(into: Uint8Array): Promise<{ size: number }> {
    const order = await this.#order.promise;
    this.#order = Promise.withResolvers();
    const text = new TextEncoder().encode(JSON.stringify(order ?? {}));
    into.set(text);
    if (!order) this.#machine!.kernel.stop();
    return { size: text.length };
  }

  #director(options: LabOptions, program: Uint8Array): ServerDescription {
    return {
      name: "director",
      entry: options.director ?? here("director.ts"),
      protocols: [],
      priority: 230,
      managesPriorities: 229,
      budget: "10ms/10ms",
      memory: "1G",
      restart: false,
      calls: options.ownsTimer ? [] : ["timer"],
      irqs: options.ownsTimer ? { "timer.irq": Irq.virtualTimer } : {},
      equip: ({ board, images }) => {
        if (options.director) images.set("actor", buildTrusted(here("actor.ts")));
        const device = {
          program: (
            { into }: { into: Uint8Array },
          ) => (into.set(program), { size: program.length }),
          exchange: ({ result, into }: { result: Uint8Array; into: Uint8Array }) => {
            if (result.length > 0) {
              this.#result.resolve(JSON.parse(new TextDecoder().decode(result.slice())));
            }
            const next = this.#nextOrder(into);
            // The clock stands still between trials, so a run does not depend on the host's speed.
            board.hold(next);
            return next;
          },
        };
        const timer = registersEntry(board.processors[0]!.virtualTimer);
        return {
          devices: {
            bench: { protocol: Bench, device },
            ...options.ownsTimer && { "timer.registers": timer },
          },
        };
      },
    };
  }
}
