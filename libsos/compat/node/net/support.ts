// Addresses, arguments and errors as node:net has them.

import { errnoName, errnoText, Failure } from "../../../abi/errno.ts";
import { hooks } from "../../../program/loop/hooks.ts";
import { type Place, UnknownHost } from "../../network/sockets/addresses.ts";
import { coded, type Loose } from "../../support.ts";

export const isIPv4 = (text: string): boolean =>
  /^(?:(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)\.){4}$/.test(`${text}.`);

export const isIPv6 = (text: string): boolean =>
  /^[\da-f:.]+(%[\w.:-]+)?$/i.test(text) && URL.canParse(`http://[${text.split("%")[0]}]`);

export const isIP = (text: string): number => isIPv4(text) ? 4 : isIPv6(text) ? 6 : 0;

export interface AddressInfo {
  address?: string;
  family?: string;
  port?: number;
}

export function addressInfo(place: Place | undefined): AddressInfo {
  if (place === undefined || "path" in place) return {};
  return {
    address: place.host,
    family: place.host.includes(":") ? "IPv6" : "IPv4",
    port: place.port,
  };
}

/** The options and the callback of `listen` or `connect`, which take a port and a host, or a path. */
export function placeArguments(values: Loose[]): [options: Loose, callback: Loose] {
  const callback = typeof values.at(-1) === "function" ? values.pop() : undefined;
  const [first, second] = values;
  if (typeof first === "object" && first !== null) return [first, callback];
  if (typeof first === "string" && !(Number(first) >= 0)) return [{ path: first }, callback];
  const host = typeof second === "string" ? second : undefined;
  const backlog = values.slice(1).find((value) => typeof value === "number");
  return [{ port: first, host, backlog }, callback];
}

export function placeOf({ path, host, port }: Loose, defaultHost: string): Place {
  if (path) return { path };
  const number = Number(port ?? 0);
  if (!Number.isInteger(number) || number < 0 || number > 0xffff) {
    const message = `Port should be >= 0 and < 65536. Received ${port}.`;
    throw coded(new RangeError(message), "ERR_SOCKET_BAD_PORT");
  }
  return { host: host || defaultHost, port: number };
}

/** A socket's error in Node's words. */
export function socketError(error: unknown, syscall: string, place?: Place): unknown {
  if (error instanceof UnknownHost) {
    const details = {
      errno: -3008,
      code: "ENOTFOUND",
      syscall: "getaddrinfo",
      hostname: error.host,
    };
    return Object.assign(
      new Error(`getaddrinfo ENOTFOUND ${error.host}`, { cause: error }),
      details,
    );
  }
  if (!(error instanceof Failure) || !hooks.isProgram) return error;
  const code = errnoName(error.code);
  const where = place &&
    ("path" in place ? { address: place.path } : { address: place.host, port: place.port });
  const message = [
    syscall,
    syscall === "listen" ? `${code}: ${errnoText(error.code)}` : code,
    ...where ? [Object.values(where).join(":")] : [],
  ].join(" ");
  return Object.assign(new Error(message), { errno: -error.code, code, syscall, ...where });
}
