// What `esbuild` means in an npm installation: the installed CommonJS package, as a module.

import { createRequire } from "node:module";

export const { build, stop, transform } = createRequire(import.meta.url)("esbuild");
