// Deno.listen and Deno.connect.

const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
const served = (async () => {
  for await (const conn of listener) conn.readable.pipeTo(conn.writable).catch(() => {});
  return "the loop ended";
})();

const { port } = listener.addr;
const conn = await Deno.connect({ port });
console.log(conn.remoteAddr.port === port, conn.localAddr.hostname, conn.localAddr.transport);
console.log(await conn.write(Uint8Array.of(1, 2, 3)));
const two = new Uint8Array(2);
console.log(await conn.read(two), two, await conn.read(two), two);
await conn.closeWrite();
console.log(await conn.read(two));
conn.close();
console.log(await conn.read(two).catch((error) => error.name));

const bulk = await Deno.connect({ hostname: "localhost", port });
const writer = bulk.writable.getWriter();
const sent = writer.write(new Uint8Array(2 << 20)).then(() => bulk.closeWrite());
let count = 0;
for await (const piece of bulk.readable) count += piece.length;
await sent;
console.log(count);

listener.close();
console.log(await served);
console.log(await Deno.connect({ port }).catch((error) => `${error.name}: ${error.message}`));

const path = `${Deno.makeTempDirSync()}/socket`;
using local = Deno.listen({ transport: "unix", path });
using client = await Deno.connect({ transport: "unix", path });
using accepted = await local.accept();
await client.write(Uint8Array.of(9));
console.log(await accepted.read(two), two[0], local.addr.path === path);
Deno.removeSync(path);
Deno.removeSync(path.slice(0, -"/socket".length));
