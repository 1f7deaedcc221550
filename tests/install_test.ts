// SOS as npm installs it, outside the checkout. With SOS_INSTALL=git it comes from the last commit,
// by a git URL, and not from the packed tarball.

import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import denoManifest from "../deno.json" with { type: "json" };
import npmManifest from "../package.json" with { type: "json" };
import { scratch } from "./c/support.ts";
import { testLabs } from "./install/labs.ts";
import { testLibrary } from "./install/library.ts";
import { testManual } from "./install/manual.ts";
import { output } from "./install/support.ts";
import { needs } from "./support/tools.ts";
import { timeLimit } from "./support/time_limit.ts";

const CHECKOUT = new URL("../", import.meta.url);

async function install(cwd: string): Promise<void> {
  const npm = async (...args: string[]) => {
    const { status, stdout, stderr } = await output("npm", args, { cwd });
    assert.equal(status, 0, stderr);
    return stdout.trim();
  };
  // A project of CommonJS modules, whose settings must not reach SOS.
  Deno.writeTextFileSync(`${cwd}/package.json`, `{ "type": "commonjs" }`);
  const source = Deno.env.get("SOS_INSTALL") === "git"
    ? `git+${CHECKOUT}`
    : `./${await npm("pack", "--silent", fileURLToPath(CHECKOUT))}`;
  await npm("install", "--prefer-offline", "--no-audit", "--ignore-scripts", source);
}

Deno.test("package.json and deno.json agree on every version", () => {
  assert.equal(npmManifest.version, denoManifest.version);
  const forDevelopment = ["npm:comlink", "npm:playwright-core"];
  assert.deepEqual(
    Object.entries(npmManifest.dependencies).map(([name, version]) =>
      version.startsWith("npm:") ? version : `npm:${name}@${version}`
    ).sort(),
    Object.values(denoManifest.imports).filter((target) =>
      target.startsWith("npm:") && !forDevelopment.some((name) => target.startsWith(name))
    ).sort(),
  );
});

Deno.test("an installed sos brings Deno and runs a user's programs", needs("npm"), async (t) => {
  await using project = await scratch();
  await install(project.path);
  const [cwd, home, path] = ["my work", "home", "path"].map((name) => {
    Deno.mkdirSync(`${project.path}/${name}`);
    return `${project.path}/${name}`;
  });
  // Node is all that is on PATH.
  Deno.symlinkSync(
    (await output("node", ["-p", "process.execPath"], {})).stdout.trim(),
    `${path}/node`,
  );
  const bin = `${project.path}/node_modules/.bin/sos`;
  const options = {
    cwd: cwd!,
    clearEnv: true,
    env: { PATH: path!, HOME: home!, INIT_CWD: "/stale" },
  };
  const sos = (...args: string[]) => output(bin, args, options);

  Deno.writeTextFileSync(`${cwd}/word.ts`, `export const word: string = "installed";`);
  Deno.writeTextFileSync(
    `${cwd}/mine.ts`,
    `import { args, exit } from "libsos"; import * as z from "zod/mini"; import { word } from "./word.ts";
    console.log(z.string().parse(word), args); exit(3);`,
  );
  Deno.copyFileSync(new URL("apps/c/bin/hello", CHECKOUT), `${cwd}/elf`);
  Deno.writeTextFileSync(`${cwd}/script`, "mine.ts\necho $?\nmd5 empty\n");
  Deno.writeTextFileSync(`${cwd}/empty`, "");

  await t.step("TypeScript", async () => {
    assert.deepEqual(
      await sos("run", "--share", ".", "mine.ts", "a b"),
      { status: 3, stdout: `installed [ "a b" ]\n`, stderr: "" },
    );
  });
  await t.step("ELF", async () => {
    const { status, stdout } = await sos("run", "./elf");
    assert.equal(status, 0);
    assert.match(stdout, /hello/i);
  });
  await t.step("the shell", async () => {
    const { stdout } = await sos("boot", "--share", ".", "--script", "script");
    assert.match(stdout, /installed \[\]\n.*^3\n.*d41d8cd98f00b204e9800998ecf8427e/ms);
  });
  await t.step("a signal reaches the machine", async () => {
    const child = new Deno.Command(bin, {
      signal: timeLimit(),
      ...options,
      args: ["boot"],
      stdin: "piped",
      stdout: "piped",
    })
      .spawn();
    const writer = child.stdin.getWriter();
    await writer.write(new TextEncoder().encode("echo up\n"));
    for await (const _ of child.stdout.values({ preventCancel: true })) break;
    child.kill("SIGTERM");
    assert.equal((await child.status).code, 143);
    await Promise.all([writer.close(), child.stdout.cancel()]);
  });
  await testLibrary(t, options);
  await testManual(t, options, bin);
  await testLabs(t, options, bin, `${project.path}/node_modules/sos`);
  const caches = `${home}/${Deno.build.os === "darwin" ? "Library/Caches" : ".cache"}`;
  await t.step("a damaged build cache is built again", async () => {
    const { name: build } = [...Deno.readDirSync(`${caches}/sos`)].find(({ name }) =>
      name.startsWith("build-")
    )!;
    const folder = `${caches}/sos/${build}`;
    for (const { name } of Deno.readDirSync(folder)) {
      const text = Deno.readTextFileSync(`${folder}/${name}`);
      if (text.includes("installed")) {
        Deno.writeTextFileSync(`${folder}/${name}`, text.replaceAll("installed", "corrupted"));
      } else if (text.includes(`"name":"timer"`)) Deno.truncateSync(`${folder}/${name}`, 1000);
    }
    assert.equal((await sos("run", "--share", ".", "mine.ts")).stdout, "installed []\n");
  });
  await t.step("caches are in the user's folder, and Deno fetched nothing", () => {
    assert.ok([...Deno.readDirSync(`${caches}/sos`)].length > 0);
    assert.deepEqual([...Deno.readDirSync(`${caches}/deno/npm`)], []);
  });
});
