// Host names. Only `localhost` and the names that `--allow-net` gives have addresses.

import {
  type Address,
  LOOPBACK_IPV4,
  LOOPBACK_IPV6,
  parseAddress,
} from "../../../libsos/network/address.ts";
import { asFailure } from "../../../libsos/recovery/calls.ts";
import type { Owner } from "../sockets/socket.ts";
import type { State } from "../state.ts";

/** Empty for a name that `owner` cannot reach. */
export function resolve({ outside }: State, owner: Owner, given: string): Address[] {
  const name = given.toLowerCase().replace(/\.$/, "");
  if (name === "localhost" || name.endsWith(".localhost")) return [LOOPBACK_IPV4, LOOPBACK_IPV6];
  const literal = parseAddress(name);
  if (literal) return [literal];
  try {
    return outside ? [outside.resolve({ owner, name }).address] : [];
  } catch (error) {
    asFailure(error);
    return [];
  }
}
