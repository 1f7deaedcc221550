// `sos new`: copies scripts/template, a working server called "counter", under another name.
// With `--lab` it copies one of labs/.

import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import manifest from "../../deno.json" with { type: "json" };
import npm from "../../package.json" with { type: "json" };
import { snakeCase } from "../../host/c_headers/header.ts";
import { LABS, writeLab } from "../../labs/harness/handout.ts";
import { isReserved } from "../../system/check/rules.ts";
import { NAME_PATTERN, NAME_RULE } from "../../system/check/shape.ts";
import { defaultSystem } from "../../system/default.ts";
import { UsageError } from "../../system/units.ts";
import { INSTALLED, SOS } from "./installation.ts";
import { userFolder } from "../../host/user_folder.ts";
import { parseOwnOptions } from "./own_options.ts";

const FILES = {
  "protocol.ts": "what the server can be asked",
  "server.ts": "the server",
  "client.ts": "a program that calls it",
  "client.c": "the same in C",
  "server_test.ts": "its tests",
  "system.ts": "the system: SOS's servers and this one",
};
const SERVICE_FILES = {
  "protocol.ts": FILES["protocol.ts"],
  "server.ts": FILES["server.ts"],
  "service/service_test.ts": "its test",
  "service/system.ts": "the system: SOS's servers, and this one as JSON over HTTP",
};

function renamed(text: string, name: string): string {
  const pascal = name.replace(/(?:^|[-_]+)(.?)/g, (_, letter: string) => letter.toUpperCase());
  // The constant must not hide something else that its file uses.
  const constant = /^(Root|Errno|Failure)$/.test(pascal) || pascal in globalThis
    ? `${pascal}Protocol`
    : pascal;
  const words: Record<string, string> = {
    counter_: `${snakeCase(name)}_`,
    counter: name,
    Counter: constant,
  };
  return text.replace(/counter_|[cC]ounter/g, (word) => words[word]!);
}

/** Lets an editor, `deno check` and `deno task sos` find this installation from the new folder. */
function denoConfig(): string {
  // Deno fetches every package that is listed, so those that only our own tests need are left out.
  const imports = Object.entries(manifest.imports)
    .filter(([name, target]) => target.startsWith(".") || Object.hasOwn(npm.dependencies, name))
    .map(([name, target]) => [name, target.startsWith(".") ? new URL(target, SOS).href : target]);
  // Our own task has what keeps Deno quiet: without -q, it erases the terminal's current line
  // whenever a worker starts.
  const [runner, script] = INSTALLED
    ? ["node", "scripts/npm/sos.js"]
    : [manifest.tasks.sos.replace(" scripts/sos.ts", ""), "scripts/sos.ts"];
  const main = fileURLToPath(new URL(script, SOS));
  const config = {
    tasks: { sos: `${runner} '${main.replaceAll("'", `'"'"'`)}'` },
    imports: Object.fromEntries(imports),
    unstable: manifest.unstable,
    nodeModulesDir: "none",
    fmt: manifest.fmt,
  };
  return `${JSON.stringify(config, null, 2)}\n`;
}

function checkName(name: string): void {
  if (!NAME_PATTERN.test(name)) throw new UsageError(`new: "${name}" ${NAME_RULE}`);
  if (isReserved(name) || defaultSystem.servers.some((server) => server.name === name)) {
    throw new UsageError(
      `new: SOS itself has a "${name}"; choose another name, such as my-${name}`,
    );
  }
}

/** What differs between a server, a service and a lab. */
interface Project {
  /** What each file is for. */
  files: Record<string, string>;
  write(folder: string): void;
  /** Lines to type there. */
  firstSteps(sos: string): string[];
}

function serverProject(name: string, isService: boolean): Project {
  checkName(name);
  const files = isService ? SERVICE_FILES : FILES;
  return {
    files,
    write(folder) {
      for (const file of Object.keys(files)) {
        const text = Deno.readTextFileSync(new URL(`scripts/template/${file}`, SOS));
        // The files of a template's subfolder go beside the others.
        const moved = text.replaceAll('"../', '"./');
        Deno.writeTextFileSync(join(folder, basename(file)), renamed(moved, name));
      }
    },
    firstSteps: (sos) => [
      ...isService
        ? [
          `${sos} boot --system system.ts`,
          `curl --json '{"amount": 5}' localhost:8080/add    # in another terminal`,
        ]
        : [`${sos} run --system system.ts ${name}-client 5`],
      `${sos} check system.ts`,
      `${sos} test`,
    ],
  };
}

function labProject(lab: string): Project {
  if (!Object.hasOwn(LABS, lab)) {
    throw new UsageError(
      `new: there is no lab "${lab}"; there are ${Object.keys(LABS).join(", ")}`,
    );
  }
  return {
    files: LABS[lab]!,
    write: (folder) => writeLab(lab, folder, SOS),
    firstSteps: (sos) => [`${sos} test`],
  };
}

export async function create(args: string[]): Promise<number> {
  const isService = args.includes("--service");
  const others = args.filter((word) => word !== "--service");
  const { values: { lab }, words } = parseOwnOptions("new", ["lab"], others);
  if (lab && isService) throw new UsageError("new takes either --lab or --service");
  if (words.length !== 1) {
    throw new UsageError(
      lab
        ? "new needs a lab and a folder: sos new --lab timer DIR"
        : "new needs one name: sos new NAME",
    );
  }
  const folder = resolve(userFolder(), words[0]!);
  const project = lab ? labProject(lab) : serverProject(basename(folder), isService);
  try {
    await Deno.mkdir(folder, { recursive: true });
    if (!Deno.readDirSync(folder)[Symbol.iterator]().next().done) {
      throw new Error("it already holds files; choose another name, or remove it");
    }
    project.write(folder);
    await Deno.writeTextFile(join(folder, "deno.json"), denoConfig());
    // Deno fetches all that a lock file lists. Without one it would leave out the libraries that
    // only the builder reads.
    await Deno.writeTextFile(
      join(folder, "deno.lock"),
      await Deno.readTextFile(new URL("deno.lock", SOS)),
    );
  } catch (error) {
    throw new UsageError(`new: ${folder}: ${(error as Error).message}`);
  }
  const sos = INSTALLED || Deno.build.standalone ? "sos" : "deno task sos";
  console.log([
    `Wrote ${folder}:`,
    ...Object.entries(project.files).map(([file, job]) => `  ${basename(file).padEnd(17)}${job}`),
    "",
    "In that folder, try:",
    ...project.firstSteps(sos).map((line) => `  ${line}`),
  ].join("\n"));
  return 0;
}
