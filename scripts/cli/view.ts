// `sos view`: from the file of `--trace` to a page that a browser shows.

import { basename, resolve } from "node:path";
import { parseArgs } from "node:util";
import { describe } from "../../host/serial/queued_wire.ts";
import { isFinished, OPENING_START } from "../../system/trace/format.ts";
import { renderTrace } from "../../system/trace/page.ts";
import { repairTrace } from "../../system/trace/repair.ts";
import { UsageError } from "../../system/units.ts";
import { userFolder } from "../../host/user_folder.ts";
import { checkOutput } from "./output_files.ts";
import { say } from "./say.ts";

/** A longer text cannot be one string. A browser would not cope with it either. */
const MAX_TRACE_BYTES = 500 << 20;

function parse(args: string[]): { trace: string; page: string; repair?: boolean } {
  const options = { output: { type: "string", short: "o" }, repair: { type: "boolean" } } as const;
  let problem = "view needs one trace";
  try {
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
    const [trace = ""] = positionals;
    const page = values.output ?? `${trace.replace(/\.json$/, "")}.html`;
    if (positionals.length === 1) return { trace, page, repair: values.repair };
  } catch (error) {
    problem = (error as Error).message.split(". ")[0]!;
  }
  throw new UsageError(`${problem}; the usage is sos view TRACE [-o PAGE | --repair]`);
}

function read(path: string): string {
  if (Deno.statSync(path).size <= MAX_TRACE_BYTES) return Deno.readTextFileSync(path);
  throw new Error(`it is over ${MAX_TRACE_BYTES >> 20} MiB; open it in Perfetto, or trace less`);
}

/** Words a failure of `work` as the user's mistake. */
async function attempt<Result>(what: string, work: () => Result): Promise<Awaited<Result>> {
  try {
    return await work();
  } catch (error) {
    throw new UsageError(`${what} ${describe(error)}`);
  }
}

export async function view(args: string[]): Promise<number> {
  const { trace, page, repair } = parse(args);
  const [from, to] = [resolve(userFolder(), trace), resolve(userFolder(), page)];
  if (repair) {
    const changed = await attempt(`cannot repair ${trace}:`, () => repairTrace(from));
    console.log(`${trace} ${changed ? "is repaired" : "needs no repair"}`);
    return 0;
  }
  if (from === to) throw new UsageError(`the page would overwrite the trace ${trace}`);
  checkOutput("-o", to);
  const text = await attempt(`cannot read ${trace}:`, () => read(from));
  const html = await renderTrace(text, basename(trace));
  await attempt(`cannot write ${page}:`, () => Deno.writeTextFile(to, html));
  if (text.startsWith(OPENING_START) && !isFinished(text.slice(-100))) {
    say(`${trace} is from a run that was killed; for Perfetto, run sos view --repair ${trace}`);
  }
  console.log(to);
  return 0;
}
