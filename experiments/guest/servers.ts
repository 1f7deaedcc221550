// The descriptions of hog.ts and pinger.ts.

import type { ServerDescription } from "../../mod.ts";
import { Hog, Pinger } from "./protocols.ts";

export function hogOn(core: number): ServerDescription {
  return {
    name: `hog${core}`,
    entry: new URL("hog.ts", import.meta.url),
    protocols: [Hog],
    priority: 150,
    budget: "1s/1s",
    core,
    calls: ["timer"],
  };
}

export const pinger: ServerDescription = {
  name: "pinger",
  entry: new URL("pinger.ts", import.meta.url),
  protocols: [Pinger],
  priority: 160,
  budget: "10ms/10ms",
  calls: ["timer", "linux"],
};
