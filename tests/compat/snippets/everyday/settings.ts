const path = await Deno.makeTempFile({ suffix: ".json" });
await Deno.writeTextFile(path, JSON.stringify({ port: 80 }));
const settings = { ...JSON.parse(await Deno.readTextFile(path)), mode: Deno.env.get("NO_SUCH_MODE") ?? "test" };
await Deno.remove(path);
console.log(settings, Deno.args);
