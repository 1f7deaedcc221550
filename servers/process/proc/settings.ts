// /proc/sys. Only the names of the host and its domain can be changed.

import { Layout } from "../../../libsos/protocol/pager_control.ts";
import { LAST_CAPABILITY } from "../calls/linux/identity.ts";
import { utsName } from "../calls/linux/system.ts";
import { KERNEL } from "../loading/hardware.ts";
import type { Manager } from "../manager.ts";
import { MAX_GROUPS, MAX_THREADS } from "../records/limits.ts";
import type { Process } from "../records/records.ts";
import { PID_LIMIT } from "../records/table.ts";
import { sysvLimitEntries } from "../sysv/proc.ts";
import { type Entry, folder, value } from "./entries.ts";

/** A version 4 UUID. */
function uuid(manager: Manager): string {
  const bytes = manager.random.bytes(16);
  bytes[6] = bytes[6]! & 0x0f | 0x40;
  bytes[8] = bytes[8]! & 0x3f | 0x80;
  const digits = [...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  return digits.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

export function systemSettings(manager: Manager, reader: Process): Record<string, Entry> {
  const { state } = manager;
  const fixed = (values: Record<string, string | number>): Record<string, Entry> =>
    Object.fromEntries(Object.entries(values).map(([name, text]) => [name, value(() => text)]));
  const name = (which: "hostName" | "domainName"): Entry =>
    value(() => state[which], (text) => state[which] = utsName(text));
  return {
    // The file server has the contents of the innermost folders of these two.
    fs: folder(() => ({})),
    net: folder(() => ({ core: folder(() => ({})) })),
    kernel: folder(() => ({
      ...fixed({
        cap_last_cap: LAST_CAPABILITY,
        ngroups_max: MAX_GROUPS,
        osrelease: KERNEL.release,
        ostype: KERNEL.name,
        pid_max: PID_LIMIT,
        randomize_va_space: 0,
        "threads-max": MAX_THREADS,
        version: KERNEL.version,
      }),
      ...sysvLimitEntries(manager, reader),
      domainname: name("domainName"),
      hostname: name("hostName"),
      random: folder(() => ({
        boot_id: value(() => state.bootId ??= uuid(manager)),
        uuid: value(() => uuid(manager)),
      })),
    })),
    vm: folder(() => fixed({ mmap_min_addr: Layout.lowest, overcommit_memory: 1 })),
  };
}
