// Internet addresses: as text, as SOS passes them around, and as a `struct sockaddr`.

import { Errno, Failure } from "../abi/errno.ts";

/** The 16 bytes of an IPv6 address, in 32 hexadecimal digits. IPv4 is mapped: `::ffff:a.b.c.d`. */
export type Address = string;

export interface Endpoint {
  address: Address;
  port: number;
}

export const Family = { unspecified: 0, ipv4: 2, ipv6: 10 } as const;

const MAPPED = "00000000000000000000ffff";
export const ANY_IPV4: Address = `${MAPPED}00000000`;
export const ANY_IPV6: Address = "0".repeat(32);
export const LOOPBACK_IPV4: Address = `${MAPPED}7f000001`;
export const LOOPBACK_IPV6: Address = "1".padStart(32, "0");

/** `struct sockaddr_in` and `struct sockaddr_in6`. Linux accepts the second without its scope. */
const Ipv4At = { address: 4, end: 8, minimum: 16, bytes: 16 } as const;
const Ipv6At = { address: 8, end: 24, minimum: 24, bytes: 28 } as const;
const PORT_AT = 2;

export function isIpv4(address: Address): boolean {
  return address.startsWith(MAPPED);
}

export function isAny(address: Address): boolean {
  return address === ANY_IPV4 || address === ANY_IPV6;
}

export function isLoopback(address: Address): boolean {
  return address === LOOPBACK_IPV6 || address.startsWith(`${MAPPED}7f`);
}

/** The loopback address of the same version. */
export function loopbackLike(address: Address): Address {
  return isIpv4(address) ? LOOPBACK_IPV4 : LOOPBACK_IPV6;
}

/** From 4 or 16 bytes. */
export function addressOf(bytes: Iterable<number>): Address {
  const digits = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return digits.length === 8 ? MAPPED + digits : digits;
}

/** All 16 bytes. */
export function bytesOf(address: Address): number[] {
  return address.match(/../g)!.map((digits) => parseInt(digits, 16));
}

function parseIpv4(text: string): Address | undefined {
  const parts = text.split(".");
  const isByte = (part: string): boolean => /^(0|[1-9]\d{0,2})$/.test(part) && Number(part) < 256;
  return parts.length === 4 && parts.every(isByte) ? addressOf(parts.map(Number)) : undefined;
}

/** Undefined unless `text` is like `127.0.0.1` or `::1`. */
export function parseAddress(text: string): Address | undefined {
  const lastColon = text.lastIndexOf(":");
  const ipv4 = parseIpv4(text.slice(lastColon + 1));
  if (lastColon < 0) return ipv4;
  if (ipv4) text = `${text.slice(0, lastColon)}:${ipv4.slice(24, 28)}:${ipv4.slice(28)}`;
  const halves = text.split("::").map((half) => half === "" ? [] : half.split(":"));
  const groups = halves.flat();
  const missing = 8 - groups.length;
  if (halves.length > 2 || (halves.length === 2 ? missing < 1 : missing !== 0)) return undefined;
  if (!groups.every((group) => /^[\da-f]{1,4}$/i.test(group))) return undefined;
  return [...halves[0]!, ...Array<string>(missing).fill(""), ...halves[1] ?? []]
    .map((group) => group.padStart(4, "0")).join("").toLowerCase();
}

/** The shortest text, as RFC 5952 has it. A mapped address is shown as plain IPv4. */
export function formatAddress(address: Address): string {
  if (isIpv4(address)) return bytesOf(address).slice(12).join(".");
  const text = address.match(/..../g)!.map((group) => parseInt(group, 16).toString(16)).join(":");
  const [longest] = (text.match(/\b0(:0)+\b/g) ?? []).sort((a, b) => b.length - a.length);
  return longest ? text.replace(new RegExp(`(^|:)${longest}(:|$)`), "::") : text;
}

export function encodeSockaddr(family: number, { address, port }: Endpoint): Uint8Array {
  const at = family === Family.ipv4 ? Ipv4At : Ipv6At;
  const bytes = new Uint8Array(at.bytes);
  bytes.set([family, 0, port >> 8, port & 0xff]);
  bytes.set(bytesOf(address).slice(at.address - at.end), at.address);
  return bytes;
}

export function familyOf(sockaddr: Uint8Array): number {
  if (sockaddr.length < PORT_AT) throw new Failure(Errno.EINVAL);
  return sockaddr[0]! | sockaddr[1]! << 8;
}

/** Fails as Linux does unless `bytes` is an address of `family`. */
export function decodeSockaddr(bytes: Uint8Array, family: number = familyOf(bytes)): Endpoint {
  const at = family === Family.ipv4 ? Ipv4At : Ipv6At;
  if (bytes.length < at.minimum) throw new Failure(Errno.EINVAL);
  if (familyOf(bytes) !== family) throw new Failure(Errno.EAFNOSUPPORT);
  const port = bytes[PORT_AT]! << 8 | bytes[PORT_AT + 1]!;
  return { address: addressOf(bytes.subarray(at.address, at.end)), port };
}
