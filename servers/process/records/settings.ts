// The settings that a process starts with when it has no parent to take them from.

import { LAST_SIGNAL } from "../../../libsos/linux/signals.ts";
import { packStrings, type StartupProgram } from "../../../libsos/protocol/process.ts";
import { DEFAULT_ACTION } from "../signals/signal.ts";
import { NO_TERMINAL } from "../signals/terminals.ts";
import { defaultLimits } from "./limits.ts";
import type { Settings } from "./records.ts";

export function firstSettings(program: StartupProgram, session: number): Settings {
  const { path, args, env, priority, core, memoryLimit, ports, service } = program;
  return {
    program: { path, args: packStrings(args), env: packStrings(env), worker: false },
    bounds: { priority, core, memoryLimit, ports, service },
    session,
    terminal: NO_TERMINAL,
    actions: Array(LAST_SIGNAL + 1).fill(DEFAULT_ACTION),
    limits: defaultLimits(),
    users: [0, 0, 0],
    groups: [0, 0, 0],
    fileIds: { users: 0, groups: 0 },
    otherGroups: [],
    personality: 0,
    dumpable: true,
    keepsCapabilities: false,
    noNewPrivileges: false,
  };
}
