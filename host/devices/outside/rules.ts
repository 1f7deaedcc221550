// What may cross between the machine and the outside. The host decides, so a server that has gone
// wrong cannot let more through.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import {
  type Address,
  addressOf,
  bytesOf,
  type Endpoint,
  isIpv4,
  isLoopback,
  LOOPBACK_IPV4,
  LOOPBACK_IPV6,
  parseAddress,
} from "../../../libsos/network/address.ts";

/** A sandbox's namespace, and a program of the description. 0 stands for none. */
export interface Owner {
  namespace: number;
  program: number;
}

/** `hostname` is an address of the host. */
export interface Publication {
  hostname: string;
  hostPort: number;
  port: number;
}

/** `host` is an address, or a name in lower case. */
export interface Destination {
  host: string;
  port: number;
}

export interface NetworkGrant {
  publish: Publication[];
  allowNet: Destination[];
}

/** Gives a name's addresses, as text. */
export type Resolver = (name: string) => Promise<string[]>;

/** What is granted to program 0 is granted to the whole namespace. */
export function includes(granted: Owner, { namespace, program }: Owner): boolean {
  return granted.namespace === namespace && (granted.program === 0 || granted.program === program);
}

/**
 * Inside the machine, a name stands for an address in 198.18.0.0/15, which RFC 2544 keeps off the
 * internet. So a program reaches a named host by its name alone, and never learns of any other.
 */
export function standInFor(index: number): Address {
  return addressOf([198, 18, (index + 1) >> 8, (index + 1) & 0xff]);
}

/** The addresses or the name to connect to, if one of `allowed` covers `to`. */
export function permittedTarget(
  allowed: Destination[],
  to: Endpoint,
): { addresses: Address[] } | { name: string } {
  for (const { host, port } of allowed) {
    if (port !== to.port) continue;
    const literal = parseAddress(host);
    const addresses = host === "localhost"
      ? [LOOPBACK_IPV4, LOOPBACK_IPV6]
      : literal
      ? [literal]
      : [];
    if (addresses.includes(to.address)) return { addresses };
    const index = allowed.findIndex((other) => other.host === host);
    if (addresses.length === 0 && to.address === standInFor(index)) return { name: host };
  }
  throw new Failure(allowed.length === 0 ? Errno.ENETUNREACH : Errno.EACCES);
}

/** Whether an address leads to the host itself, to its own link, or to a group. */
function isSpecial(address: Address): boolean {
  const bytes = bytesOf(address);
  const [first, second] = (isIpv4(address) ? bytes.slice(12) : bytes) as [number, number];
  if (isLoopback(address) || first === 0) return true;
  if (isIpv4(address)) return first >= 224 || (first === 169 && second === 254);
  return first === 0xff || (first === 0xfe && second >= 0x80);
}

/**
 * Those of a name's addresses that may be connected to. Whoever controls the name must not be able
 * to point it at the host's own services, so a special address has to be allowed as itself.
 */
export function usableAddresses(found: string[], port: number, allowed: Destination[]): Address[] {
  return found.flatMap((text) => parseAddress(text) ?? []).filter((address) =>
    !isSpecial(address) ||
    allowed.some((rule) => rule.port === port && parseAddress(rule.host) === address)
  );
}
