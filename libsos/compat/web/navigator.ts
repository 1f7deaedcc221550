// `navigator`.

import { defineLazily } from "../support.ts";
import { coreCount, VERSIONS } from "../system/machine.ts";

export const navigator = {
  userAgent: `Deno/${VERSIONS.deno}`,
  language: "en-US",
  languages: ["en-US"],
  platform: "Linux aarch64",
};
defineLazily(navigator, { hardwareConcurrency: coreCount });
