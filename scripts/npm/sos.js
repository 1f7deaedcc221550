#!/usr/bin/env node
// The `sos` command of an npm installation. Node runs this, and this runs scripts/sos.ts in Deno.
//
// Deno will not strip types under node_modules while it takes that folder for its own. So it is
// told nothing of npm: an import map names the files that npm installed, and no run needs a network.

import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import { constants } from "node:os";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { importMap } from "./import_map.js";

const SOS_FAILED = 125;
const STOP_SIGNALS = ["SIGHUP", "SIGINT", "SIGTERM"];

const require = createRequire(import.meta.url);

/** npm has a Deno for the usual platforms. Elsewhere it is the one on PATH. */
function findDeno() {
  try {
    return require("deno/install_api.cjs").runInstall();
  } catch {
    return "deno";
  }
}

function fail(cause) {
  console.error(`sos: ${cause}`);
  process.exit(SOS_FAILED);
}

function launch() {
  const map = encodeURIComponent(JSON.stringify(importMap()));
  const flags = [
    ...["--allow-all", "--no-config", "--no-lock", "--node-modules-dir=none"],
    ...["--unstable-worker-options", `--import-map=data:application/json,${map}`],
  ];
  const main = fileURLToPath(new URL("../sos.ts", import.meta.url));
  const args = ["run", "--quiet", ...flags, main, ...process.argv.slice(2)];
  const env = {
    ...process.env,
    // For `sos test`, which starts Deno again.
    SOS_DENO_FLAGS: JSON.stringify(flags),
    // It may be left from an npm script that has since changed folder.
    INIT_CWD: process.cwd(),
    DENO_NO_PACKAGE_JSON: "1",
    DENO_NO_UPDATE_CHECK: "1",
  };
  const deno = spawn(findDeno(), args, { stdio: "inherit", env });
  for (const signal of STOP_SIGNALS) process.on(signal, () => deno.kill(signal));
  deno.on("error", ({ message }) => fail(`cannot start Deno (${message}); install it on PATH`));
  deno.on("exit", (status, signal) => process.exit(status ?? 128 + constants.signals[signal]));
}

try {
  launch();
} catch (error) {
  fail(`the installation is damaged (${error.message}); install it again`);
}
