import yargs from "yargs";

const parser = yargs(["serve", "--port", "80", "-v"]).scriptName("tool").version(false).wrap(60)
  .command("serve", "start it", { port: { type: "number" } }).option("verbose", { alias: "v", type: "boolean" });
console.log(await parser.parse());
console.log(await parser.getHelp());
