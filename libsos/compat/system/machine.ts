// Facts about this process and the machine that it runs on. None is the host's.

import { SYSTEM_CALLS } from "../../abi/buffer.ts";
import { type Client, connect } from "../../ipc/client.ts";
import { getLong, viewOf } from "../../linux/file.ts";
import { hooks } from "../../program/loop/hooks.ts";
import { programName } from "../../program/processes.ts";
import { ProcessLinux } from "../../protocol/process.ts";
import { port } from "../../worker/port.ts";
import { decodeText } from "../bytes.ts";
import { builtin } from "../support.ts";

/** The releases whose behaviour these APIs follow. Packages choose their code by them. */
export const VERSIONS = { node: "22.12.0", deno: "2.9.6" } as const;

/** What `process.execPath` and `Deno.execPath()` give. Started as a command, it runs a module. */
export const EXEC_PATH = "/proc/self/exe";

const UTSNAME_FIELD_BYTES = 65;
const SysinfoAt = { loads: 8, total: 32, free: 40, swap: 64, freeSwap: 72, unit: 104, bytes: 112 };
const RUSAGE_BYTES = 144;

export const manager: Client<typeof ProcessLinux.methods> = connect(ProcessLinux, SYSTEM_CALLS);

/** The absolute path of the program's main module. */
export function mainPath(): string {
  if (programName.startsWith("/") || !hooks.isProgram) return programName;
  return builtin("path").resolve(programName);
}

export function uname(): Record<"system" | "host" | "release" | "version" | "machine", string> {
  const names = new Uint8Array(6 * UTSNAME_FIELD_BYTES);
  manager.uname({ names });
  const [system = "", host = "", release = "", version = "", machine = ""] = [0, 1, 2, 3, 4]
    .map((index) => names.subarray(index * UTSNAME_FIELD_BYTES))
    .map((field) => decodeText(field.subarray(0, field.indexOf(0))));
  return { system, host, release, version, machine };
}

export function systemInfo(): Record<"total" | "free" | "swap" | "freeSwap", number> & {
  loads: number[];
} {
  const info = new Uint8Array(SysinfoAt.bytes);
  manager.sysinfo({ info });
  const view = viewOf(info);
  const bytes = (at: number): number => getLong(view, at) * view.getUint32(SysinfoAt.unit, true);
  return {
    loads: [0, 8, 16].map((offset) => getLong(view, SysinfoAt.loads + offset) / 2 ** 16),
    total: bytes(SysinfoAt.total),
    free: bytes(SysinfoAt.free),
    swap: bytes(SysinfoAt.swap),
    freeSwap: bytes(SysinfoAt.freeSwap),
  };
}

export function coreCount(): number {
  const mask = new Uint8Array(8);
  manager.sched_getaffinity({ tid: 0, size: mask.length, mask });
  return viewOf(mask).getBigUint64(0, true).toString(2).replaceAll("0", "").length;
}

/** In microseconds. All of it counts as user time. */
export function cpuUsage(): { user: number; system: number } {
  const usage = new Uint8Array(RUSAGE_BYTES);
  manager.getrusage({ who: 0, usage });
  return { user: getLong(viewOf(usage), 0) * 1e6 + getLong(viewOf(usage), 8), system: 0 };
}

export function memoryUsage(): Record<"rss" | "heapTotal" | "heapUsed" | "external", number> {
  const heapUsed = port.heapUsed();
  return { rss: heapUsed, heapTotal: heapUsed, heapUsed, external: 0 };
}
