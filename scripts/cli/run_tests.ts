// `sos test`: runs the user's tests, or ours against the user's servers, with SOS importable.
// In a lab it runs the milestones.

import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { boot, ExitStatus, type SystemDescription } from "../../mod.ts";
import { defaultSystem } from "../../system/default.ts";
import { onDemandServers } from "../../system/plan.ts";
import { suggest } from "../../system/suggest.ts";
import { UsageError } from "../../system/units.ts";
import { userFolder } from "../../host/user_folder.ts";
import { loadAndBuild } from "./own_modules.ts";
import { parseOwnOptions } from "./own_options.ts";
import { say } from "./say.ts";

function namesOf({ servers }: SystemDescription): string[] {
  return [...servers, ...onDemandServers(servers)].map(({ name }) => name);
}

const SERVERS = namesOf(defaultSystem);
const START_LIMIT = "60s";
const POLL_MILLISECONDS = 20;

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

/** Boots `system` once, and says why if one of these servers never takes a request. */
async function canStart(system: SystemDescription, names: string[]): Promise<boolean> {
  const servers = system.servers.map((server) => ({ ...server, http: undefined }));
  await using machine = await boot({
    system: { ...system, servers, startup: [] },
    init: null,
    timeout: START_LIMIT,
  });
  let status: number | undefined;
  machine.exited.then((exited) => status = exited);
  // One that starts on demand has not been replaced.
  const listed = names.filter((name) => servers.some((server) => server.name === name));
  const starting = (): string[] =>
    listed.filter((name) => machine.server(name)?.state !== "receiving");
  while (status === undefined) {
    if (starting().length === 0) return true;
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
  }
  if (status === ExitStatus.timeout) {
    say(`${starting().join(", ")}: not serving after ${START_LIMIT}`);
  }
  for (const line of new Set(machine.messages)) say(line);
  return false;
}

/** The folder of the lab that `words` name, or that the user is in. */
function labOf(words: string[]): string | undefined {
  const folder = resolve(userFolder(), words[0] ?? ".");
  return words.length <= 1 && existsSync(join(folder, "milestones.ts")) ? folder : undefined;
}

export async function test(args: string[]): Promise<number> {
  const { values, words } = parseOwnOptions(
    "test",
    ["system", "filter", "milestone", "junit"],
    args,
  );
  const junit = values.junit && resolve(userFolder(), values.junit);
  if (junit && !junit.endsWith(".xml")) {
    throw new UsageError(
      `--junit: ${values.junit} would be overwritten; give a name that ends in .xml`,
    );
  }
  const lab = values.system ? undefined : labOf(words);
  if (lab) return await (await import("./run_lab.ts")).runLab(lab, { ...values, junit });
  if (values.milestone) {
    throw new UsageError("--milestone is for the folder of a lab, which has a milestones.ts");
  }
  if (Deno.build.standalone) {
    throw new UsageError("test needs Deno's test runner; install SOS with npm, or use a checkout");
  }
  const env: Record<string, string> = {};
  if (values.system) {
    env.SOS_SYSTEM = resolve(userFolder(), values.system);
    const system = await loadAndBuild(env.SOS_SYSTEM);
    const tested = words.filter((word) => SERVERS.includes(word));
    const absent = tested.find((word) => !namesOf(system).includes(word));
    if (absent) throw new UsageError(`test: ${values.system} has no server "${absent}"`);
    if (tested.length > 0 && !await canStart(system, tested)) return 1;
  }
  const files = await Promise.all((words.length > 0 ? words : ["."]).map(testsOf));
  const filter = values.filter ? [`--filter=${values.filter}`] : [];
  const report = junit ? [`--junit-path=${junit}`] : [];
  const runner = new Deno.Command(Deno.execPath(), {
    args: ["test", ...denoFlags(), "--no-check", ...filter, ...report, ...files],
    cwd: userFolder(),
    env,
  });
  return (await runner.spawn().status).code;
}
