import ejs from "ejs";

const folder = Deno.makeTempDirSync();
Deno.writeTextFileSync(`${folder}/item.ejs`, "<li><%= item %></li>");
Deno.writeTextFileSync(`${folder}/list.ejs`, "<% for (const item of items) { %><%- include('item', { item }) %><% } %>");
console.log(await ejs.renderFile(`${folder}/list.ejs`, { items: ["a", "<b>"] }));
Deno.removeSync(folder, { recursive: true });
