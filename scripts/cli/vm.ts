// `sos vm`: boots a guest under the virtual machine monitor, and ends when it does.

import { pathToFileURL } from "node:url";
import { chooseWire } from "../../host/serial/mod.ts";
import { WorkerPool } from "../../host/worker/pool.ts";
import { UsageError } from "../../system/units.ts";
import { parseArguments } from "./arguments.ts";
import { helpOf } from "./commands.ts";
import { machineOptions, pathOption, stopOnSignals } from "./launch.ts";
import { checkApart, checkOutput, claim } from "./output_files.ts";

/** The root server, the timer, the console and the monitor. */
const WORKERS = 4;

export async function vm(words: string[]): Promise<number> {
  const args = parseArguments("vm", words);
  if (args.options.has("help")) {
    console.log(helpOf("vm"));
    return 0;
  }
  if (args.rest.length > 0) {
    throw new UsageError(`vm takes no "${args.rest[0]}"; give files with --kernel and --initrd`);
  }
  for (const name of ["kernel", "initrd", "disk"]) {
    if (new Set(args.options.get(name)).size < 2) continue;
    throw new UsageError(`--${name} is given twice, and a guest has only one`);
  }
  const files = (names: string[]): [string, string | undefined][] =>
    names.map((name) => [`--${name}`, pathOption(args, name)]);
  const inputs = files(["kernel", "initrd", "disk"]);
  const [kernel, initrd, disk] = inputs.map(([, path]) => path ? pathToFileURL(path) : undefined);
  if (!kernel) {
    throw new UsageError("vm needs a kernel: sos vm --kernel IMAGE; see docs/vm.md to get one");
  }
  const outputs = files(["stats", "trace"]);
  for (const [option, path] of outputs) checkOutput(option, path);
  checkApart([...outputs, ...files(["disk"])], files(["kernel", "initrd"]));

  // The workers start while the rest of SOS is loaded.
  const pool = new WorkerPool();
  pool.prewarm(WORKERS);
  const [{ Machine }, { settle }, { guestAlone }] = await Promise.all([
    import("../../system/machine.ts"),
    import("../../system/options.ts"),
    import("../../system/vm/system.ts"),
  ]);
  const { memory, budget, ...options } = machineOptions(args);
  const { cores } = settle(options);
  const append = args.options.get("append")?.join(" ");
  const system = guestAlone({ kernel, initrd, disk, append, cores, memory, budget });
  const statsFile = claim("stats", pathOption(args, "stats"));
  const wire = await chooseWire({ binary: true });

  const machine = await Machine.start(system, { ...options, init: null, console: wire, pool });
  stopOnSignals(machine);
  const status = await machine.exited;
  if (statsFile) Deno.writeTextFileSync(statsFile, `${JSON.stringify(machine.stats(), null, 2)}\n`);
  return status;
}
