import express from "express";
import { WebSocketServer } from "ws";

const app = express();
app.use("/files", express.static(import.meta.dirname, { etag: false, lastModified: false }));
app.get("/", (_, response) => response.send("Hello"));
app.get(
  "/users/:id",
  ({ params, query }, response) => response.json({ id: params.id, query: query.q }),
);
app.post("/json", express.json(), ({ body }, response) => response.status(201).json({ got: body }));
app.post(
  "/length",
  express.raw({ type: "*/*", limit: "2mb" }),
  ({ body }, response) => response.send(`${body.length}`),
);
app.get("/old", (_, response) => response.cookie("seen", "yes").redirect("/"));
app.get("/stream", (_, response) => response.write("one\n", () => response.end("two\n")));

const server = app.listen(process.env.PORT ?? 8000, "127.0.0.1");
new WebSocketServer({ server }).on("connection", (socket) => {
  socket.on("message", (message) => socket.send(`got ${message}`));
});
