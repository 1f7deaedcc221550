// node:url, from a library that is Node's own code.

import library from "unenv/node/url";
import type { Loose } from "../support.ts";

const { Url } = library as Loose;

/** The library's own prints a warning, which Node does not for a package. */
function parse(url: unknown, withQuery?: boolean, slashesDenoteHost?: boolean): Loose {
  if (url instanceof Url) return url;
  const parsed = new Url();
  parsed.parse(url, withQuery, slashesDenoteHost);
  return parsed;
}

export default {
  ...library,
  parse,
  format: (url: Loose, options?: Loose) =>
    library.format(typeof url === "string" ? parse(url) : url, options),
  resolve: (from: string, to: string) =>
    parse(from, false, true).resolveObject(parse(to, false, true)).format(),
};
