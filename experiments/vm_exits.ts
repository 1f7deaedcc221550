// What it costs a guest to go to the monitor and back.

import { Guest } from "../libsos/protocol/vmm.ts";
import { KERNEL } from "../tests/vm/guest.ts";
import { GuestLab } from "./guest/lab.ts";
import type { Experiment } from "./support/experiment.ts";

/** Table 1 of the thesis, in cycles. */
const THESIS = { "VMkit, monitor apart": 7538, "VMkit, monitor merged": 4572, "KVM": 2165 };

export const vmExits: Experiment = {
  name: "vm-exits",
  title: "An exit to the monitor costs a few system calls",
  page: "vm-experiments.md",
  needs: [KERNEL],

  async run({ quick, check }) {
    await using lab = await GuestLab.open({ cores: 1 });
    const count = quick ? 500 : 10_000;
    const call = await lab.time("system-calls", count);
    const exits = async (): Promise<number> =>
      (await lab.machine.connect(Guest, "linux").status({ wait: false })).exits;
    const before = await exits();
    const exit = await lab.time("exits", count);
    check("each read of the register is an exit", await exits() - before >= count);
    check(
      "an exit costs from two to ten of the guest's system calls",
      exit > 2 * call && exit < 10 * call,
    );

    const rows: [string, number][] = [
      ["SOS, system call", Math.round(call)],
      ["SOS, exit", Math.round(exit)],
      ...Object.entries(THESIS),
    ];
    return {
      table: [["Round trip", "Cycles"], ...rows],
      panels: [{
        title: "One round trip",
        y: { label: "cycles" },
        categories: ["system call", "exit", "old VMkit", "VMkit", "KVM"],
        bars: [{
          name: "the first two are SOS's, modelled",
          values: rows.map(([, cycles]) => cycles),
        }],
      }],
    };
  },
};
