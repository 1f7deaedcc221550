// The far ends that the UART can be wired to, and the choice among them.

import { describe } from "./queued_wire.ts";
import { ScriptWire } from "./script_wire.ts";
import { TerminalWire } from "./terminal_wire.ts";
import type { SerialWire } from "../../hw/devices/serial_wire.ts";

export { MemoryWire, type MemoryWireOptions } from "./memory_wire.ts";
export { ScriptWire, TerminalWire };
export type { SerialWire, WindowSize, WireFailure } from "../../hw/devices/serial_wire.ts";

export interface WireChoice {
  /** A host file to type. */
  script?: string;
  /** A loopback UDP port to listen on. */
  udpPort?: number;
  /** Passes piped standard input byte for byte, instead of decoding it as a script. */
  binary?: boolean;
}

/** The wire that a command line asks for. Its errors are fit to show to the user. */
export async function chooseWire({ script, udpPort, binary }: WireChoice): Promise<SerialWire> {
  if (udpPort !== undefined) {
    const { UdpWire } = await import("./udp_wire.ts"); // node:dgram is slow to load
    return await UdpWire.listen(udpPort);
  }
  if (script !== undefined) {
    const file = await openScript(script);
    const release = () => file.close();
    return new ScriptWire({ input: file, output: Deno.stdout, name: script, release });
  }
  if (Deno.stdin.isTerminal()) return new TerminalWire();
  return new ScriptWire({ input: Deno.stdin, output: Deno.stdout, binary });
}

async function openScript(path: string): Promise<Deno.FsFile> {
  try {
    if ((await Deno.stat(path)).isDirectory) throw new Error("it is a folder");
    return await Deno.open(path);
  } catch (error) {
    throw new Error(`cannot read the script ${path}: ${describe(error)}`);
  }
}
