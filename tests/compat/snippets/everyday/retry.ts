import { setTimeout as sleep } from "node:timers/promises";

for (const work of [1e6, 1]) {
  try {
    console.log(await sleep(work, "done", { signal: AbortSignal.timeout(work === 1 ? 1e6 : 5) }));
  } catch (error) {
    console.log("trying again after", (error as Error).name);
  }
}
