// The system that boots unless another is asked for.

import type { SystemDescription } from "./description.ts";
import { consoleServer } from "./servers/console.ts";
import { fileServer } from "./servers/file.ts";
import { pagerServer } from "./servers/pager.ts";
import { processServer } from "./servers/process.ts";
import { timerServer } from "./servers/timer.ts";

const C_PROGRAMS = ["benchmark", "hello", "segfault", "spin", "thrash"];

function app(path: string): URL {
  return new URL(`../apps/${path}`, import.meta.url);
}

export const defaultSystem: SystemDescription = {
  servers: [pagerServer, processServer, fileServer, timerServer, consoleServer],
  programs: {
    sosh: app("sosh/main.ts"),
    ...Object.fromEntries(C_PROGRAMS.map((name) => [name, app(`c/bin/${name}`)])),
  },
};

export default defaultSystem;
