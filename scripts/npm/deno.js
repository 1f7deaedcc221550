// Starts one of SOS's scripts in the Deno that the package brings.

import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { unpack } from "./unpack.js";

/** npm has a Deno for the usual platforms. Elsewhere it is this one, or the one on PATH. */
function findDeno() {
  try {
    return createRequire(import.meta.url)("deno/install_api.cjs").runInstall();
  } catch {
    return globalThis.Deno?.execPath() ?? "deno";
  }
}

/** `script` is a path in SOS, and `options` are those of Node's `spawn`. */
export function startDeno(script, args, options) {
  let sos;
  try {
    sos = unpack();
  } catch (cause) {
    throw new Error(`the installation is damaged (${cause.message}); install it again`, { cause });
  }
  const flags = ["--allow-all", "--config", join(sos.folder, "deno.json")];
  if (sos.copied) flags.push("--no-lock", "--node-modules-dir=manual");
  const env = {
    ...process.env,
    // For `sos test`, which starts Deno again, and for `sos new`, which refers to the installation.
    SOS_DENO_FLAGS: JSON.stringify(flags),
    SOS_INSTALLED: fileURLToPath(new URL("../../", import.meta.url)),
    // It may be left from an npm script that has since changed folder.
    INIT_CWD: process.cwd(),
    DENO_NO_UPDATE_CHECK: "1",
    // SOS says why a worker ended. Deno would print a line of its own when one fills its heap.
    DENO_LOG: process.env.DENO_LOG ?? "error,deno_runtime::web_worker=off",
  };
  const command = ["run", "--quiet", ...flags, join(sos.folder, script), ...args];
  return spawn(findDeno(), command, { ...options, env });
}

export const cannotStart = ({ message }) => `cannot start Deno (${message}); install it on PATH`;
