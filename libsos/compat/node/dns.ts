// node:dns.

import { nextTick } from "../../program/loop/loop.ts";
import type { Loose } from "../support.ts";
import promises from "./dns/promises.ts";
import { checkFunction } from "./errors.ts";

function lookup(hostname: string, options: Loose, callback: Loose = options): void {
  checkFunction("callback", callback);
  promises.lookup(hostname, options === callback ? undefined : options).then(
    (found) =>
      nextTick(() =>
        Array.isArray(found) ? callback(null, found) : callback(null, found.address, found.family)
      ),
    (error) => nextTick(() => callback(error)),
  );
}
Object.assign(lookup, { [Symbol.for("nodejs.util.promisify.custom")]: promises.lookup });

export default {
  ...promises,
  lookup,
  promises,
  V4MAPPED: 8,
  ALL: 16,
  ADDRCONFIG: 32,
  NOTFOUND: "ENOTFOUND",
};
