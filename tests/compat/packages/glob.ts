import { glob, globSync } from "glob";

const cwd = `${import.meta.dirname}/../node_modules/semver`;
console.log((await glob("{classes,ranges}/**/*s*.js", { cwd, ignore: "**/sub*" })).sort(), globSync("*/", { cwd }).sort());
