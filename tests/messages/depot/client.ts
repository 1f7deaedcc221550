import { connect, connectAsync, isDeclaredError, sender, SYSTEM_CALLS } from "libsos";
import { Depot } from "./protocol.ts";

const [depot, later] = [connect(Depot, SYSTEM_CALLS), connectAsync(Depot, SYSTEM_CALLS)];

async function show(attempt: () => unknown): Promise<void> {
  try {
    console.log(await attempt());
  } catch (error) {
    const isLong = isDeclaredError(Depot.methods.fail, error) && error.kind === "long";
    console.log(isLong ? error.data.text.length : String(error));
  }
}

const data = new Uint8Array(16 << 20).fill(7, -1);
await show(() => depot.echo({ data }).data.indexOf(7));
const texts = ["é", "😀", "\ud800"].map((text) => text.repeat(100_000));
const replies = await Promise.all(texts.map((text) => later.crash({ text })));
await show(() => replies.map(({ text, restarts }, at) => text === texts[at] && restarts).join());
await show(() =>
  depot.rows({ rows: [{ id: 1, name: texts[0]! }, { id: 2, name: "" }] }).rows[0]!.id
);
sender(Depot, SYSTEM_CALLS).note({ text: "a".repeat(1500) });
await show(() => depot.noted().length);
await show(() => sender(Depot, SYSTEM_CALLS).note({ text: "b" }));
await show(() => depot.note({ text: "b" }));
await show(() => later.split({ text: ",b" }));
await show(() => depot.fail({ size: 4000 }));
await show(() => later.fail({ size: 3 }));
await show(() => depot.note({ text: "a".repeat(32 << 20) }));
