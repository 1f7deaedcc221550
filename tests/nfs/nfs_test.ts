// Runs the cases beside this file against a real nfs-ganesha. They get network, mount and process
// namespaces of their own, so they reach only their own loopback and leave nothing running.

import assert from "node:assert/strict";
import { COMPILER } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import { LIMIT_SECONDS, timeLimit } from "../support/time_limit.ts";

/** Ganesha opens files by handle, which takes root. */
const AS_ROOT = Deno.uid() === 0 ? [] : ["sudo", "-n", "-E", "env", `HOME=${Deno.env.get("HOME")}`];
const NAMESPACES = ["--net", "--mount", "--pid", "--mount-proc", "--fork", "--kill-child"];

function mayUnshare(): boolean {
  const [command, ...args] = [...AS_ROOT, "unshare", ...NAMESPACES, "true"];
  try {
    if (
      new Deno.Command("timeout", { args: [`${LIMIT_SECONDS}`, command!, ...args] }).outputSync()
        .success
    ) return true;
  } catch {
    // Told below.
  }
  if (Deno.env.get("CI")) throw new Error("CI skips nothing, and the NFS tests need root");
  console.warn("skipped: the NFS tests need root, or sudo without a password");
  return false;
}

const ignore =
  needs(COMPILER, "gcc", "setpriv", "ganesha.nfsd", "rpcbind", "ip", "unshare").ignore ||
  !mayUnshare();

for (const cases of ["client_cases.ts", "system_cases.ts"]) {
  Deno.test(`NFS against ganesha: ${cases}`, { ignore }, async () => {
    const test = [Deno.execPath(), "test", "-A", "--no-check", `${import.meta.dirname}/${cases}`];
    const [command, ...args] = [...AS_ROOT, "unshare", ...NAMESPACES, ...test];
    const { success, stdout, stderr } = await new Deno.Command(command!, {
      signal: timeLimit(),
      args,
      env: { SOS_OWN_NAMESPACES: "1" },
    }).output();
    assert(success, new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr));
  });
}
