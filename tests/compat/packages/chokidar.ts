import { once } from "node:events";
import { watch } from "chokidar";

const cwd = Deno.makeTempDirSync();
const watcher = watch(".", { cwd });
await once(watcher, "ready");
Deno.writeTextFileSync(`${cwd}/new.txt`, "text");
console.log((await once(watcher, "add"))[0]);
await watcher.close();
Deno.removeSync(cwd, { recursive: true });
