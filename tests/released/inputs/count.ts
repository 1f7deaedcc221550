import { args, readAll, readTextFile, STDIN } from "libsos";

const text = args[0] ? readTextFile(args[0]) : new TextDecoder().decode(readAll(STDIN));
console.log(text.split(/\s+/).filter(Boolean).length, "words");
