import { program } from "commander";

program.name("pack").option("-l, --level <n>", "how hard", Number, 6);
program.command("add <files...>").action((files) => console.log(files, program.opts()));
program.parse([...process.argv, "-l", "9", "add", "a", "b"]);
program.help();
