import chalk, { Chalk } from "chalk";

console.log(chalk.red("plain, since this is a pipe"), chalk.level);
console.log(JSON.stringify(new Chalk({ level: 3 }).bold.hex("#ff8800")("warm")));
