// What `typescript` means in an npm installation: the installed CommonJS package, as a module.

import { createRequire } from "node:module";

export default createRequire(import.meta.url)("typescript");
