// Turns the `http` field of a server into a program that starts with the machine: apps/gateway.

import { describe, type Protocol } from "../libsos/abi/protocol.ts";
import { definitionOf } from "../libsos/abi/values/zod.ts";
import type { GatewayConfig } from "../libsos/gateway/described_api.ts";
import { openApiOf, publishedPart } from "../libsos/gateway/openapi.ts";
import type { HttpDescription, StartupDescription, SystemDescription } from "./description.ts";
import { parsePublish } from "./network_options.ts";

const GATEWAY = new URL("../apps/gateway/main.ts", import.meta.url);

export const gatewayName = (server: string): string => `${server}-http`;

function strictMethodsOf({ methods }: Protocol): string[] {
  return Object.keys(methods).filter((name) => {
    const whole = methods[name]!.wholes?.request;
    return whole && definitionOf(whole).catchall;
  });
}

/** It throws if the protocol cannot be published. */
export function gatewayConfigOf(http: HttpDescription): GatewayConfig {
  const { publish, methods, maxBodyBytes, version = "1" } = http;
  const published = publishedPart(http.protocol, methods);
  // The program has no zod code, so a reply goes out as the server gave it.
  const document = openApiOf(published.name, version, Object.entries(published.methods), "input");
  const ports = [...new Set(parsePublish(publish).map(({ port }) => port))];
  const strictMethods = strictMethodsOf(published);
  return { protocol: describe(published), strictMethods, document, maxBodyBytes, ports };
}

/** The system with those programs added, and the files of /boot that they read. */
export function withGateways(
  system: SystemDescription,
): { system: SystemDescription; bootFiles: Record<string, Uint8Array> } {
  const programs = { ...system.programs };
  const startup: StartupDescription[] = [...system.startup ?? []];
  const bootFiles: Record<string, Uint8Array> = {};
  for (const { name, http } of system.servers) {
    if (!http) continue;
    const { publish, priority, budget, memory, sockets } = http;
    const program = gatewayName(name);
    const limits = { priority, budget, memory, sockets, calls: ["file", "timer", name] };
    programs[program] = GATEWAY;
    bootFiles[`${program}.json`] = new TextEncoder().encode(JSON.stringify(gatewayConfigOf(http)));
    startup.push({ program, args: [`/boot/${program}.json`], publish, restart: true, ...limits });
  }
  return { system: { ...system, programs, startup }, bootFiles };
}
