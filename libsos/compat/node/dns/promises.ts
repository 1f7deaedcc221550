// node:dns/promises. The machine has no DNS, so only `lookup` works.

import { resolveHost, UnknownHost } from "../../network/sockets/addresses.ts";
import { absentMembers, type Loose } from "../../support.ts";
import { laterTurn } from "../../system/descriptor.ts";
import { isIP, socketError } from "../net/support.ts";

async function lookup(hostname: string, options?: Loose): Promise<Loose> {
  const asked = typeof options === "object" ? options?.family : options;
  const family = Number(`${asked ?? 0}`.replace("IPv", ""));
  await laterTurn();
  try {
    const found = resolveHost(`${hostname}`)
      .map((address) => ({ address, family: isIP(address) }))
      .filter((entry) => !family || entry.family === family || isIP(hostname));
    if (found.length === 0) throw new UnknownHost(hostname);
    return options?.all ? found : found[0];
  } catch (error) {
    throw socketError(error, "getaddrinfo");
  }
}

export default {
  lookup,
  ...absentMembers(
    "dns",
    `Resolver getServers lookupService resolve resolve4 resolve6 resolveCname resolveMx resolveNs
     resolveSrv resolveTxt reverse setServers`,
    "use dns.lookup",
  ),
};
