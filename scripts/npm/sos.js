#!/usr/bin/env node
// The `sos` command of an npm installation. Node runs this, and this runs scripts/sos.ts in Deno.

import { constants } from "node:os";
import process from "node:process";
import { cannotStart, startDeno } from "./deno.js";

const SOS_FAILED = 125;
const STOP_SIGNALS = ["SIGHUP", "SIGINT", "SIGTERM"];

function fail(cause) {
  console.error(`sos: ${cause}`);
  process.exit(SOS_FAILED);
}

try {
  const deno = startDeno("scripts/sos.ts", process.argv.slice(2), { stdio: "inherit" });
  for (const signal of STOP_SIGNALS) process.on(signal, () => deno.kill(signal));
  deno.on("error", (error) => fail(cannotStart(error)));
  deno.on("exit", (status, signal) => process.exit(status ?? 128 + constants.signals[signal]));
} catch (error) {
  fail(error.message);
}
