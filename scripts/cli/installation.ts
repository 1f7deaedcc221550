// Where the user's SOS lies, for files and messages that refer to it.

import { pathToFileURL } from "node:url";

/** An npm installation runs from a copy in the cache, which may be deleted. This is the original. */
export const INSTALLED: string | undefined = Deno.env.get("SOS_INSTALLED");
export const SOS: URL = INSTALLED ? pathToFileURL(INSTALLED) : new URL("../../", import.meta.url);
