// The reloader device as every machine has it. What does the work is loaded by the first reload.

import type { DeviceEntry } from "../../kernel/boot.ts";
import { Reloader } from "../../libsos/protocol/operating/reloader.ts";
import type { CodeReloader } from "./code_reloader.ts";
import type { MachineParts } from "./parts.ts";

type Method = keyof typeof Reloader.methods;

export function reloaderDevice(parts: MachineParts): DeviceEntry {
  let loaded: Promise<CodeReloader> | undefined;
  const forward = (method: Method) => ({ name }: { name: string }): Promise<object> => {
    loaded ??= import("./code_reloader.ts").then(({ CodeReloader }) => new CodeReloader(parts));
    const answer = loaded.then(async (reloader) => await reloader[method](name) ?? {});
    // This takes none of the virtual clock's time. But a program restarts only if the machine runs.
    parts.kernel.board.hold((method === "program" ? loaded : answer).catch(() => {}));
    return answer;
  };
  const methods = Object.keys(Reloader.methods) as Method[];
  const device = Object.fromEntries(methods.map((method) => [method, forward(method)]));
  return { protocol: Reloader, device };
}
