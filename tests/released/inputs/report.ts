import { args, env, exit, readAll, readDirectory, readTextFile, STDIN, writeFile } from "libsos";

console.log(args, env.GREETING, new TextDecoder().decode(readAll(STDIN)).toUpperCase());
writeFile("out.txt", readTextFile("papers/long.txt").slice(-20));
console.log(readTextFile("out.txt"), readDirectory(".").length, Math.random());
console.error("year", new Date().getUTCFullYear());
exit(7);
