// @ts-nocheck: a test, written without types
// A bare-metal guest must see the same on a virtual processor as on QEMU's Cortex-A53.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { VirtualProcessor } from "../../hw/cpu/guest/processor.ts";
import { Gic } from "../../hw/devices/gic.ts";
import { BareMachine, PAGE } from "../support/bare_machine.ts";
import { needs } from "../support/tools.ts";

const [COMPILER, OBJCOPY] = ["aarch64-linux-gnu-gcc", "aarch64-linux-gnu-objcopy"];
const QEMU = "qemu-system-aarch64";
const [RAM, RAM_SIZE, ENTRY] = [0x4000_0000, 8 << 20, 0x4020_0000];
const [DISTRIBUTOR, INTERFACE, UART] = [0x800_0000, 0x801_0000, 0x900_0000];

function tool(name, ...args) {
  return execFileSync(name, args, { encoding: "utf8", stdio: "pipe", timeout: 120_000 });
}

/** Builds the guest, and gives its image and what it prints under QEMU. */
function reference() {
  const folder = Deno.makeTempDirSync();
  try {
    const [elf, image] = [join(folder, "probes.elf"), join(folder, "probes")];
    const compile =
      "-O1 -ffreestanding -fno-pie -mgeneral-regs-only -mstrict-align -nostdlib -static";
    const link = `-Wl,-N,--build-id=none,--no-warn-rwx-segments,-Ttext=${ENTRY.toString(16)}`;
    tool(COMPILER, ...compile.split(" "), link, "-o", elf, join(import.meta.dirname, "probes.c"));
    tool(OBJCOPY, "-O", "binary", elf, image);
    const board = "-M virt -cpu cortex-a53 -m 8 -display none -serial stdio -nic none";
    return {
      image: Deno.readFileSync(image),
      expected: tool(QEMU, ...board.split(" "), "-kernel", elf),
    };
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

/** Runs an image to its first hypercall, with a GIC and a UART that can only send. */
function run(image, hotness) {
  const machine = new BareMachine({ hotness, size: 2 * RAM_SIZE });
  for (let address = RAM; address < RAM + RAM_SIZE; address += PAGE) machine.map(address);
  machine.write(ENTRY, image);
  const processor = new VirtualProcessor(machine.ram);
  processor.reset(machine.cpu.registers, ENTRY, 0n, 0);
  const gic = new Gic(1);
  const timerLine = gic.line(27, 0);
  let output = "";
  const devices = {
    [DISTRIBUTOR]: gic.distributor(0),
    [INTERFACE]: gic.cpuInterface(0),
    [UART]: { write: (_, value) => output += String.fromCharCode(value) },
  };
  while (machine.executed < 1e8) {
    const exit = processor.run(machine.cpu, 1e6);
    machine.executed += machine.cpu.executed;
    if (exit === "standby") machine.executed = processor.deadline;
    if (exit.kind === "hypercall") break;
    if (!exit.kind) continue;
    timerLine(processor.timerLine);
    const offset = exit.address & 0xffff;
    const device = exit.kind === "mmio" && devices[exit.address - offset];
    if (device && exit.write) device.write(offset, Number(exit.value));
    const value = device && !exit.write ? device.read(offset) : 0;
    processor.complete({ outcome: device ? "done" : "abort", values: [BigInt(value)] });
    processor.irq = gic.pending(0);
  }
  return output;
}

Deno.test("a guest sees what it sees on QEMU", needs(COMPILER, OBJCOPY, QEMU), async (t) => {
  const { image, expected } = reference();
  const sections = (text) => text.split("# ").slice(1).map((section) => section.split("\n"));
  assert.match(expected, /acknowledged: 1b\n$/);
  for (const [tier, hotness] of [["interpreted", 0xffff], ["translated", 0]]) {
    const actual = sections(run(image, hotness));
    for (const [index, lines] of sections(expected).entries()) {
      await t.step(`${lines[0]} (${tier})`, () => assert.deepEqual(actual[index], lines));
    }
  }
});
