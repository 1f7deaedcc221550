// node:module

import { createRequire } from "../../loader/mod.ts";
import { MODULES } from "../catalog.ts";
import { absent, absentMembers } from "../support.ts";
import { pathOfUrl } from "../system/files.ts";

const Module = absent("module.Module", "use createRequire");

export default Object.assign(Module, {
  Module,
  builtinModules: Object.keys(MODULES),
  isBuiltin: (specifier: string) => Object.hasOwn(MODULES, specifier.replace(/^node:/, "")),
  createRequire: (from: string | URL) =>
    createRequire(/^file:/.test(`${from}`) ? pathOfUrl(new URL(from)) : `${from}`),
  ...absentMembers(
    "module",
    `SourceMap findPackageJSON findSourceMap register registerHooks runMain stripTypeScriptTypes
     syncBuiltinESMExports`,
  ),
});
