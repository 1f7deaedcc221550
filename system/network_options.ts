// Reads `publish` and `allowNet`, which a machine, a program of a description and a guest all take.

import type { Destination, NetworkGrant, Publication } from "../host/devices/outside/rules.ts";
import { isAny, parseAddress } from "../libsos/network/address.ts";
import { UsageError } from "./units.ts";

export interface NetworkOptions {
  /** Each is `HOSTPORT:PORT`, which listens on the host's loopback, or `ADDRESS:HOSTPORT:PORT`. */
  publish?: string[];
  /** Each is a `HOST:PORT` that programs may connect to. */
  allowNet?: string[];
}

const MAX_ENTRIES = 1000;
const MAX_NAME_LENGTH = 253;
const HOST = String.raw`(?:\[([^\]]+)\]|([^:\[\]]+))`;
/** Its last label starts with a letter. Otherwise the host's resolver might take it for a number. */
const HOST_NAME = /^([a-z\d_][\w-]{0,62}\.)*[a-z][\w-]{0,62}$/;

function portOf(digits: string, text: string): number {
  const port = Number(digits);
  if (port >= 1 && port <= 65535) return port;
  throw new UsageError(`"${text}": a port must be from 1 to 65535`);
}

function parsePublication(text: string): Publication {
  const [, ipv6, ipv4, hostPort, port] = new RegExp(`^(?:${HOST}:)?(\\d+):(\\d+)$`).exec(text) ??
    [];
  const hostname = ipv6 ?? ipv4 ?? "127.0.0.1";
  if (!port || !parseAddress(hostname)) {
    throw new UsageError(`"${text}" is not like HOSTPORT:PORT or ADDRESS:HOSTPORT:PORT`);
  }
  return { hostname, hostPort: portOf(hostPort!, text), port: portOf(port, text) };
}

function parseDestination(text: string): Destination {
  const [, ipv6, other, port] = new RegExp(`^${HOST}:(\\d+)$`).exec(text) ?? [];
  const host = (ipv6 ?? other ?? "").toLowerCase().replace(/\.$/, "");
  const address = parseAddress(host);
  const isName = !ipv6 && host.length <= MAX_NAME_LENGTH && HOST_NAME.test(host);
  if (!port || !(address || isName)) {
    throw new UsageError(`"${text}" is not like HOST:PORT, such as example.com:443 or [::1]:5432`);
  }
  if (address && isAny(address)) throw new UsageError(`"${text}" is no one host; name each host`);
  return { host, port: portOf(port, text) };
}

function parseList<Entry>(list: unknown, example: string, parse: (text: string) => Entry): Entry[] {
  if (!Array.isArray(list) || !list.every((text) => typeof text === "string")) {
    throw new UsageError(`must be a list of strings, such as ["${example}"]`);
  }
  if (list.length > MAX_ENTRIES) throw new UsageError(`must have at most ${MAX_ENTRIES} entries`);
  return list.map(parse);
}

export function parsePublish(list: unknown): Publication[] {
  return parseList(list, "8080:80", parsePublication);
}

export function parseAllowNet(list: unknown): Destination[] {
  return parseList(list, "example.com:443", parseDestination);
}

/** Undefined if the options let nothing cross. An error calls the two options by `names`. */
export function networkGrantOf(
  options: NetworkOptions,
  names: [string, string] = ["publish", "allowNet"],
): NetworkGrant | undefined {
  const named = <Value>(name: string, read: () => Value): Value => {
    try {
      return read();
    } catch (error) {
      throw error instanceof UsageError ? new UsageError(`${name}: ${error.message}`) : error;
    }
  };
  const publish = named(names[0], () => parsePublish(options.publish ?? []));
  const allowNet = named(names[1], () => parseAllowNet(options.allowNet ?? []));
  return publish.length + allowNet.length > 0 ? { publish, allowNet } : undefined;
}

export const NEEDS_HOST_CLOCK: string =
  "does not go with --clock virtual, --record or --replay: the outside keeps the host's time";
