// Where a socket listens or connects, in the APIs' terms and as a `struct sockaddr`.

import { SYSTEM_CALLS } from "../../../abi/buffer.ts";
import { Errno, Failure } from "../../../abi/errno.ts";
import { connect } from "../../../ipc/client.ts";
import { viewOf } from "../../../linux/file.ts";
import {
  decodeSockaddr,
  encodeSockaddr,
  Family,
  familyOf,
  formatAddress,
  isIpv4,
  parseAddress,
} from "../../../network/address.ts";
import { Names } from "../../../protocol/network.ts";
import { decodeText, encodeText } from "../../bytes.ts";
import { failedWith } from "../../system/files.ts";

export const AF_UNIX = 1;
const PATH_AT = 2;
/** `struct sockaddr_storage`. */
const MAX_SOCKADDR_BYTES = 128;
/** As in the DNS. */
const MAX_NAME_LENGTH = 253;

export type Place = { host: string; port: number } | { path: string };

/** A name has no address. */
export class UnknownHost extends Error {
  constructor(readonly host: string) {
    super(`${host} is neither localhost nor a name that --allow-net gives`);
  }
}

/** The addresses of a name or of a literal, as text. */
export function resolveHost(host: string): string[] {
  const name = host.startsWith("[") && host.endsWith("]") ? host.slice(1, -1) : host;
  if (parseAddress(name) !== undefined) return [name];
  if (name.length > MAX_NAME_LENGTH || !/^[\w.-]+$/.test(name)) throw new UnknownHost(host);
  try {
    return [...connect(Names, SYSTEM_CALLS).resolve({ name }).addresses];
  } catch (error) {
    throw failedWith(error, Errno.ENOENT) ? new UnknownHost(host) : error;
  }
}

/** Each address that `place` stands for. */
export function sockaddrsOf(place: Place): Uint8Array[] {
  if ("path" in place) {
    return [Uint8Array.of(AF_UNIX, 0, ...encodeText(place.path.slice(0, MAX_SOCKADDR_BYTES)))];
  }
  const { host, port } = place;
  if (!Number.isInteger(port) || port < 0 || port > 0xffff) {
    throw new Failure(Errno.EINVAL, `${port} is not a port: give a number from 0 to 65535`);
  }
  return resolveHost(host).map((text) =>
    encodeSockaddr(text.includes(":") ? Family.ipv6 : Family.ipv4, {
      address: parseAddress(text)!,
      port,
    })
  );
}

/** The place that a call such as `getsockname` stores. */
export function placeFrom(
  store: (into: { address: Uint8Array; addressLength: Uint8Array }) => unknown,
): Place {
  const address = new Uint8Array(MAX_SOCKADDR_BYTES);
  const addressLength = Uint8Array.of(MAX_SOCKADDR_BYTES, 0, 0, 0);
  store({ address, addressLength });
  const family = familyOf(address);
  if (family !== Family.ipv4 && family !== Family.ipv6) {
    const path = address.subarray(PATH_AT, viewOf(addressLength).getInt32(0, true));
    return { path: decodeText(path.at(-1) === 0 ? path.subarray(0, -1) : path) };
  }
  const endpoint = decodeSockaddr(address);
  const prefix = family === Family.ipv6 && isIpv4(endpoint.address) ? "::ffff:" : "";
  return { host: prefix + formatAddress(endpoint.address), port: endpoint.port };
}

/** As in a URL. */
export function authorityOf(host: string, port: number | string): string {
  return host.includes(":") && !host.startsWith("[") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Where the host reaches this program's `port`, if that is published. */
export function hostAuthorityOf(port: number): string | undefined {
  const [at] = connect(Names, SYSTEM_CALLS).published({ port }).at;
  return at && authorityOf(formatAddress(at.address), at.port);
}
