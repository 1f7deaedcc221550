// The network server's place in the default system. The file server starts it for the first socket.

import type { OutsideDevice } from "../../host/devices/outside/device.ts";
import { Network, type NetworkConfig, Outside } from "../../libsos/protocol/network.ts";
import type { Equipment, Platform, ServerDescription } from "../description.ts";
import { NEEDS_HOST_CLOCK, networkGrantOf } from "../network_options.ts";

export function withOutside(device: OutsideDevice): Equipment {
  return { devices: { outside: { protocol: Outside, device } } };
}

/** A machine that lets nothing cross has no device for the outside at all. */
async function outsideOf({ settings, system }: Platform): Promise<Equipment> {
  // The machine's own grant is program 0's.
  const grants = [settings.network, ...(system?.startup ?? []).map((one) => networkGrantOf(one))];
  if (!grants.some(Boolean)) return {};
  if (settings.virtual) throw new Error(`a program's publish or allowNet ${NEEDS_HOST_CLOCK}`);
  const device = new (await import("../../host/devices/outside/device.ts")).OutsideDevice();
  try {
    grants.forEach((grant, program) => grant && device.grant({ namespace: 0, program }, grant));
  } catch (error) {
    await device[Symbol.asyncDispose]();
    throw error;
  }
  return withOutside(device);
}

async function equip(platform: Platform): Promise<Equipment> {
  const config: NetworkConfig = { socketLimits: {} };
  for (const [index, { sockets }] of (platform.system?.startup ?? []).entries()) {
    if (sockets !== undefined) config.socketLimits[index + 1] = sockets;
  }
  return { ...await outsideOf(platform), config };
}

export const networkServer: ServerDescription = {
  name: "network",
  entry: new URL("../../servers/network/main.ts", import.meta.url),
  protocols: [Network],
  priority: 225,
  budget: "9.5ms/10ms",
  // The journal, and a buffer for each of 4,096 sockets.
  retained: "1040M",
  equip,
};
