import dotenv from "dotenv";

const path = Deno.makeTempFileSync();
Deno.writeTextFileSync(path, 'GREETING="two\\nlines" # comment\n');
console.log(dotenv.config({ path, quiet: true }).parsed, process.env.GREETING);
Deno.removeSync(path);
