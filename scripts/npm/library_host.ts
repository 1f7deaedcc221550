// The Deno process behind library.js. It holds one sandbox or one machine, and does what it is
// asked on its standard input.

import process from "node:process";
import * as sos from "../../mod.ts";
import { RemoteResult } from "../../system/sandbox/host_functions.ts";
import { Channel } from "./channel.js";

type Source = string | { href: string };
type MachineOptions = Omit<sos.RunOptions, "system"> & { system?: string };

const errors = {
  pack(error: Error): object {
    const { name, message } = error;
    if (!(error instanceof sos.GuestError)) return { kind: name, name, message };
    const { stack, status, report } = error;
    return { kind: "GuestError", name, message, stack, status, report };
  },
  unpack: (fields: object): Error => Object.assign(new Error(), fields),
};

let machine: sos.Machine | undefined;
let box: sos.Sandbox | undefined;
const plugins = new Map<number, sos.Plugin>();

function sourceOf(source: Source): string | URL {
  return typeof (source as URL)?.href === "string"
    ? new URL((source as URL).href)
    : source as string;
}

async function machineOptions({ system, ...options }: MachineOptions): Promise<sos.RunOptions> {
  const log = (line: string): void => channel.tell("log", line);
  return { ...options, log, system: system ? await sos.loadSystem(system) : undefined };
}

/** Stand-ins for the parent's functions. */
function functionsOf(guest: number, names: string[]): Record<string, sos.HostFunction> {
  const standIn = (name: string) => (...args: unknown[]): RemoteResult =>
    new RemoteResult(
      channel.call("invoke", guest, name, args).then(({ value, promise }) => (
        { result: promise === undefined ? value : channel.call("awaited", promise) }
      )),
    );
  return Object.fromEntries(names.map((name) => [name, standIn(name)]));
}

const methods = {
  async run(program: Source, args: string[], options: MachineOptions) {
    const { status, bytes, messages, stats } = await sos.run(
      sourceOf(program),
      args,
      await machineOptions(options),
    );
    return { status, bytes, messages, stats };
  },

  async boot(options: MachineOptions) {
    const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    const console = new sos.MemoryWire({
      onOutput: (bytes) => channel.tell("print", decoder.decode(bytes, { stream: true })),
    });
    machine = await sos.boot({ ...await machineOptions(options), console });
    const { gdbPort, inspectPort, metricsPort } = machine;
    return { gdbPort, inspectPort, metricsPort };
  },
  exited: async () => ({ status: await machine!.exited, stats: machine!.stats() }),
  type: (text: string) => machine!.type(text),
  endInput: () => machine!.endInput(),
  expect: (pattern: string | RegExp, limit?: number | string) => machine!.expect(pattern, limit),
  stats: () => machine!.stats(),
  reload: (name: string) => machine!.reload(name),
  drain: (status: number) => machine!.drain(status),
  stop: (status: number) => machine!.stop(status),

  sandbox: async (options: sos.SandboxOptions) => void (box = await sos.sandbox(options)),
  stopSandbox: () => box!.stop(),
  evaluate: (
    method: "evaluate" | "evaluateWithReport",
    source: Source,
    guest: number,
    options: sos.EvaluateOptions,
    names: string[],
  ) => box![method](sourceOf(source), { ...options, functions: functionsOf(guest, names) }),
  async load(source: Source, guest: number, options: sos.GuestOptions, names: string[]) {
    const functions = functionsOf(guest, names);
    plugins.set(guest, await box!.load(sourceOf(source), { ...options, functions }));
  },
  call: (guest: number, name: string, args: unknown[]) => plugins.get(guest)!.call(name, ...args),
  report: (guest: number) => plugins.get(guest)!.report(),
  /** Answers with the error that a call of the plugin now gives. */
  async stopPlugin(guest: number) {
    const plugin = plugins.get(guest)!;
    plugins.delete(guest);
    await plugin.stop();
    return { error: await plugin.call("default").catch(errors.pack) };
  },
};

// Workers share the process's time zone, and a guest must not learn the host's.
Deno.env.set("TZ", "UTC");
// Standard output carries the channel, and a system's description may print.
console.log = console.info = console.debug = console.error;

const channel: Channel = new Channel(process.stdin, process.stdout, methods, errors);

// The parent has let go, or has died. Files are flushed on the way out.
process.stdin.on("end", () => {
  Promise.allSettled([machine?.stop(), box?.stop()]).then(() => Deno.exit());
});
