// Greets its arguments: the smallest program.

import { args, pid } from "libsos";

console.log(`hello, ${args.join(" ") || "world"}, from process ${pid()}`);
