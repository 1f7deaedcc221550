import { Hono } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import { streamText } from "hono/streaming";

const app = new Hono();
app.get("/", (c) => c.text("Hello"));
app.get("/users/:id", (c) => c.json({ id: c.req.param("id"), query: c.req.query("q") }));
app.post("/json", async (c) => c.json({ got: await c.req.json() }, 201));
app.post("/length", async (c) => c.text(`${(await c.req.arrayBuffer()).byteLength}`));
app.get("/old", (c) => {
  setCookie(c, "seen", getCookie(c, "name"));
  return c.redirect("/");
});
app.get("/stream", (c) =>
  streamText(c, async (stream) => {
    await stream.writeln("one");
    await stream.sleep(5);
    await stream.writeln("two");
  }));
app.get("/slow", async (c) => {
  process.kill(process.pid, "SIGTERM");
  await new Promise((resolve) => setTimeout(resolve, 200));
  return c.text("drained");
});

export default app;
