// The entry of the image that runs a user's server. The server itself is loaded at run time.

import { console } from "../program/server_console.ts";
import { installGlobals, prepareMain } from "./mod.ts";

Object.assign(globalThis, { console });
installGlobals();
await prepareMain()();
