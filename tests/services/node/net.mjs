import { lookup } from "node:dns/promises";
import { once } from "node:events";
import net from "node:net";

const log = (...values) => console.log(JSON.stringify(values));

const server = net.createServer((socket) => socket.pipe(socket)).listen(0, "127.0.0.1");
await once(server, "listening");
const { port, address, family } = server.address();
log(address, family, server.listening);

const events = [];
const client = net.connect(port, "127.0.0.1");
for (const name of ["connect", "ready", "finish", "end", "close"]) {
  client.on(name, (...values) => events.push([name, ...values].join(" ")));
}
log(client.connecting, client.readyState);
client.end(Buffer.alloc(1 << 20, "x"));
let count = 0;
client.on("data", (piece) => count += piece.length);
await once(client, "close");
log(events, count, client.bytesRead, client.bytesWritten);

const idle = net.connect({ port, host: "127.0.0.1" });
await once(idle, "connect");
await once(idle.setTimeout(20), "timeout");
log(idle.remoteAddress, idle.remotePort === port, idle.readyState);
idle.destroy();

const describe = ([error]) => [error.code, error.syscall, error.message.replace(port, "PORT")];
log(describe(await once(net.createServer().listen(port, "127.0.0.1"), "error")));
await once(server.close(), "close");
log(describe(await once(net.connect(port, "127.0.0.1"), "error")));
log(await lookup("localhost", 4), await lookup("::1"));
