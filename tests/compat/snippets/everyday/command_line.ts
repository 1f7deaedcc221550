import { parseArgs } from "node:util";

const { values } = parseArgs({ args: process.argv.slice(2), options: { name: { type: "string" } } });
if (!values.name) {
  console.error("usage: greet --name NAME");
  process.exit(2);
}
