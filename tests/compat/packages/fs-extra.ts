import fs from "fs-extra";

const folder = await fs.mkdtemp("/tmp/extra-");
await fs.outputJson(`${folder}/a/b/c.json`, { n: 1 });
await fs.copy(`${folder}/a`, `${folder}/d`);
await fs.move(`${folder}/d/b`, `${folder}/e/f`);
console.log(await fs.readJson(`${folder}/e/f/c.json`), await fs.pathExists(`${folder}/d/b`));
console.log(`${await fs.createReadStream(`${folder}/a/b/c.json`).toArray()}`);
await fs.remove(folder);
