import fs from "node:fs";
import { create, extract } from "tar";

const folder = fs.mkdtempSync("/tmp/tar-");
const file = `${folder}/a.tgz`;
await create({ gzip: true, file, cwd: `${import.meta.dirname}/../node_modules/semver` }, ["classes"]);
await extract({ file, cwd: folder });
console.log(fs.readdirSync(`${folder}/classes`).sort().map((name) => [name, fs.statSync(`${folder}/classes/${name}`).size]));
fs.rmSync(folder, { recursive: true });
