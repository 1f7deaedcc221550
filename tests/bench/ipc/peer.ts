// The plain Deno worker that the IPC benchmark compares with. Its name says how it is called.

import { expose } from "comlink";
import * as z from "zod";
import { Adder, type Load, Sink } from "./protocol.ts";

const self = globalThis as unknown as Worker & { name: string };
const Request = z.object(Adder.methods.add.request);

function add(request: unknown): { sum: number } {
  const { a, b } = Request.parse(request);
  return { sum: a + b };
}

if (self.name === "comlink") expose(add);
else if (self.name in Sink.methods) {
  const Long = z.object(Sink.methods[self.name as Load].request);
  self.onmessage = ({ data }) => self.postMessage({ length: Long.parse(data).data.length });
} else self.onmessage = ({ data }) => self.postMessage(add(data));
