// The process server's place in the default system.

import { BuilderDevice } from "../../host/build/device.ts";
import { FaultKind } from "../../libsos/abi/faults.ts";
import { Builder } from "../../libsos/protocol/builder.ts";
import {
  PROCESS_PROGRAM_PROTOCOLS,
  PROCESS_PROTOCOLS,
  type ProcessConfig,
} from "../../libsos/protocol/process.ts";
import type { ServerDescription } from "../description.ts";
import { timerServer } from "./timer.ts";
import { planStartup } from "../plan.ts";

function servesPageFaults({ name, protocols }: ServerDescription): boolean {
  const methods = protocols.flatMap(({ methods }) => Object.values(methods));
  return name !== "process" && methods.some(({ routes }) => routes.fault === FaultKind.page);
}

function replacesTimer({ name, entry }: ServerDescription): boolean {
  return name === timerServer.name && `${entry}` !== `${timerServer.entry}`;
}

export const processServer: ServerDescription = {
  name: "process",
  entry: new URL("../../servers/process/main.ts", import.meta.url),
  protocols: PROCESS_PROTOCOLS,
  programProtocols: PROCESS_PROGRAM_PROTOCOLS,
  priority: 200,
  budget: "9.5ms/10ms",
  calls: ["root", "file", "pager", "timer", "console"],
  memory: "128M",
  managesPriorities: 150,
  retained: "256M",
  equip(platform) {
    const { board, images, ports, settings } = platform;
    const { cores, epochMillis, seed, init, env, budget, memory } = settings;
    const lone = init?.hostPath ? { path: init.path, hostPath: init.hostPath } : undefined;
    const builder = new BuilderDevice(board, images, { lone });
    return {
      devices: { builder: { protocol: Builder, device: builder } },
      config: {
        ports,
        cores,
        epochMillis,
        seed,
        init: init &&
          {
            path: init.path,
            args: init.args,
            stdio: init.stdio,
            env,
            budget,
            interactive: init.path === "/boot/sosh",
          },
        startup: planStartup(platform),
        timerReplaced: platform.system?.servers.some(replacesTimer),
        memoryLimit: memory,
        pageFaultsUnserved: platform.system?.servers.some(servesPageFaults) === false,
      } satisfies ProcessConfig,
    };
  },
};
