import { Hono } from "hono";
import { setCookie } from "hono/cookie";
import { etag } from "hono/etag";

const app = new Hono().use(etag()).post("/users/:id", async (c) => {
  setCookie(c, "seen", "1");
  return c.json({ id: c.req.param("id"), ...await c.req.parseBody() }, 201);
});
const response = await app.request("/users/7", { method: "POST", body: new URLSearchParams({ name: "Ada" }) });
console.log(response.status, [...response.headers], await response.json(), (await app.request("/none")).status);
