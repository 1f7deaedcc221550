// `sos test`: runs the user's tests, or ours against the user's servers, with SOS importable.

import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { defaultSystem } from "../../system/default.ts";
import { suggest } from "../../system/suggest.ts";
import { UsageError } from "../../system/units.ts";
import { userFolder } from "./launch.ts";
import { loadAndBuild } from "./own_modules.ts";
import { parseOwnOptions } from "./own_options.ts";

const SERVERS = defaultSystem.servers.map(({ name }) => name);

function ours(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}

/** What tells Deno where SOS and its packages are. An npm installation has its own way. */
function denoFlags(): string[] {
  const installed = Deno.env.get("SOS_DENO_FLAGS");
  return installed ? JSON.parse(installed) : ["--allow-all", "--config", ours("deno.json")];
}

async function testsOf(word: string): Promise<string> {
  if (SERVERS.includes(word)) return ours(`servers/${word}/server_test.ts`);
  const path = resolve(userFolder(), word);
  if (await Deno.stat(path).catch(() => false)) return path;
  const hint = suggest(word, SERVERS) || `; give a path, or one of ${SERVERS.join(", ")}`;
  throw new UsageError(`test: there is no file or server "${word}"${hint}`);
}

export async function test(args: string[]): Promise<number> {
  const { values, words } = parseOwnOptions("test", ["system", "filter"], args);
  if (Deno.build.standalone) {
    throw new UsageError("test needs Deno's test runner; install SOS with npm, or use a checkout");
  }
  const env: Record<string, string> = {};
  if (values.system) {
    env.SOS_SYSTEM = resolve(userFolder(), values.system);
    const { servers } = await loadAndBuild(env.SOS_SYSTEM);
    const absent = words.find((word) =>
      SERVERS.includes(word) && !servers.some(({ name }) => name === word)
    );
    if (absent) throw new UsageError(`test: ${values.system} has no server "${absent}"`);
  }
  const files = await Promise.all((words.length > 0 ? words : ["."]).map(testsOf));
  const filter = values.filter ? [`--filter=${values.filter}`] : [];
  const runner = new Deno.Command(Deno.execPath(), {
    args: ["test", ...denoFlags(), "--no-check", ...filter, ...files],
    cwd: userFolder(),
    env,
  });
  return (await runner.spawn().status).code;
}
