import { execSync } from "node:child_process";

console.log(execSync("echo built", { encoding: "utf8" }).trim());
