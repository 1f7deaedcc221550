// Many evaluations, a tenth of them runaways, leave nothing behind. `deno task bench sandbox` runs
// 10,000, and measures the host's memory and processor time too.

import assert from "node:assert/strict";
import { sandbox } from "../../mod.ts";
import { command } from "../support/cli.ts";
import { footprint, mixedEvaluation, PATIENT, until } from "./support.ts";

async function evaluateMany(): Promise<void> {
  const box = await sandbox(PATIENT);
  const share = import.meta.dirname!;
  const round = async (first: number): Promise<void> => {
    for (let number = first; number < first + 25; number++) await mixedEvaluation(box, number);
    const source =
      `Deno.openSync("support.ts"); Deno.writeTextFileSync("/tmp/left", "x".repeat(1e6));`;
    await Promise.all([0, 1, 2].map(() => box.evaluateWithReport(source, { share })));
  };
  const start = footprint();
  await round(0);
  await mixedEvaluation(box, 999); // It is stuck in a built-in.
  await round(25);
  // The servers, a spare guest, and the free workers, which the three at once have left.
  await until(() => footprint().threads <= start.threads + 3, "the end of the guests' threads");
  await box.stop();
  await until(() => footprint().threads === 0, "the end of all threads");
  const targets = [...Deno.readDirSync("/proc/self/fd")].flatMap(({ name }) => {
    try {
      return [Deno.readLinkSync(`/proc/self/fd/${name}`)];
    } catch {
      return [];
    }
  });
  assert.deepEqual(targets.filter((target) => target.startsWith(share)), []);
}

// Threads and descriptors are counted in a process of their own, which must then end by itself.
if (Deno.args[0] === "alone") await evaluateMany();
else {
  Deno.test("guests leave no thread or descriptor behind", async () => {
    const outcome = await command([Deno.execPath(), "run", "-qA", import.meta.filename!, "alone"]);
    assert.deepEqual(outcome, { status: 0, stdout: "", stderr: "" });
  });
}
