import { readFileSync } from "node:fs";
import { setImmediate, setTimeout } from "node:timers/promises";
import { handle, serve } from "libsos";
import { Waiter } from "./protocol.ts";

let ticks = 0;
setInterval(() => ticks++, 10);
await setTimeout(1);

function complaintOfFiles(): string {
  try {
    return readFileSync("/tmp", "utf8");
  } catch (error) {
    return (error as Error).message;
  }
}

serve([
  handle(Waiter, {
    async wait({ milliseconds }) {
      const [began, ticksBefore] = [performance.now(), ticks];
      await setTimeout(milliseconds);
      const waited = Math.floor(performance.now() - began);
      for (let turn = 0; turn < 3; turn++) await setImmediate();
      const token = crypto.randomUUID();
      return { waited, ticks: ticks - ticksBefore, token, files: complaintOfFiles() };
    },
  }),
]);
