// Commands that look inside the system, and those that crash or reload a part of it.

import { PAGE_SIZE, Rights } from "../../../libsos/abi/buffer.ts";
import { Failure } from "../../../libsos/abi/errno.ts";
import { type Builtins, processId } from "../builtin.ts";
import { manager, processRows, rowsOf, serverNamed } from "../system.ts";
import { formatDuration, formatSize, printable, table } from "../text.ts";
import { formatBudget } from "./processes.ts";

const FIRST_MAPS_SIZE = 16 * 1024;

function formatRights(rights: number): string {
  const letters = [[Rights.read, "r"], [Rights.write, "w"], [Rights.grant, "g"]] as const;
  return letters.map(([right, letter]) => rights & right ? letter : "-").join("");
}

function readMaps(pid: number, room: number): Uint8Array {
  const into = new Uint8Array(room);
  const { size } = manager.maps({ pid, into });
  return size <= room ? into.subarray(0, size) : readMaps(pid, size);
}

/** A server runs in a worker, so its memory has sizes and no addresses. */
function serverMemory(name: string): string {
  const limits = Object.entries(manager.serverMemory({ name }));
  return table(
    [["MEMORY", "LIMIT"], ...limits.map(([kind, bytes]) => [kind, formatSize(bytes)])],
    "lr",
  );
}

export const inspectionCommands: Builtins = {
  ps: {
    usage: "",
    summary: "list the servers and processes",
    operands: [0, 0],
    run(invocation) {
      const rows = processRows();
      invocation.print(table([
        ["PID", "PRIO", "BUDGET", "TIME", "PAGES", "STATE", "WAITS FOR", "COMMAND"],
        ...rows.map((row) => [
          row.server ? "-" : row.pid,
          row.priority,
          formatBudget(row),
          formatDuration(row.used),
          row.server ? "-" : row.pages,
          row.state,
          row.waitsFor || "-",
          row.server
            ? row.name + (row.restarts ? ` (restarts: ${row.restarts})` : "")
            : row.command,
        ]),
      ], "rrrrrlll"));
      for (const cycle of new Set(rows.map((row) => row.deadlock))) {
        if (cycle !== "") invocation.print(`deadlock: ${printable(cycle)}\n`);
      }
    },
  },
  free: {
    usage: "",
    summary: "show memory, swap and kernel objects",
    operands: [0, 0],
    run(invocation) {
      const usage = manager.usage();
      const row = (name: string, total: number, used: number) => [
        name,
        ...[total, used, total - used],
        formatSize(total * PAGE_SIZE),
      ];
      invocation.print(
        table([
          ["4K pages", "total", "used", "free", "size"],
          row("frames", usage.frames, usage.framesUsed),
          row("swap", usage.swapSlots, usage.swapSlotsUsed),
        ], "lrrrr") +
          `processes ${usage.processes}, threads ${usage.threads}, ` +
          `kernel objects ${usage.kernelObjects}, capabilities ${usage.capabilities}\n`,
      );
    },
  },
  caps: {
    usage: "PID|SERVER",
    summary: "list capabilities",
    operands: [1, 1],
    run(invocation) {
      const name = invocation.operands[0]!;
      const next = serverNamed(name)
        ? (from: number) => manager.serverCapability({ name, from })
        : (from: number) => manager.capability({ pid: processId(name), from });
      const rows = invocation.attempt(name, () => rowsOf(next, ({ slot }) => slot + 1))
        ?.map((
          { slot, type, rights, badge, name },
        ) => [slot, type, formatRights(rights), badge, name]);
      if (rows) {
        invocation.print(table([["SLOT", "TYPE", "RIGHTS", "BADGE", "NAME"], ...rows], "rllrl"));
      }
    },
  },
  maps: {
    usage: "PID|SERVER",
    summary: "list memory regions",
    operands: [1, 1],
    run(invocation) {
      const name = invocation.operands[0]!;
      if (serverNamed(name)) {
        return invocation.attempt(name, () => invocation.print(serverMemory(name)));
      }
      const pid = processId(name);
      const maps = invocation.attempt(String(pid), () => readMaps(pid, FIRST_MAPS_SIZE));
      if (maps) invocation.print(new TextDecoder().decode(maps).replace(/[^\n]+/g, printable));
    },
  },
  crash: {
    usage: "SERVER",
    summary: "make a server fail, to see it restart",
    operands: [1, 1],
    run(invocation) {
      const name = invocation.operands[0]!;
      const servers = processRows().filter((row) => row.server).map((row) => row.name);
      if (servers.includes(name)) {
        return invocation.attempt(name, () => void manager.crash({ name }));
      }
      invocation.complain(`${name}: no such server; there are ${servers.join(", ")}`);
    },
  },
  reload: {
    usage: "NAME",
    summary: "give a server or a program its new code",
    operands: [1, 1],
    run(invocation) {
      const name = invocation.operands[0]!;
      try {
        manager.reload({ name });
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        invocation.complain(`${name}: ${error.detail || error.message}`);
      }
    },
  },
};
