import { handle, retainState } from "libsos";
import { channelSender } from "libsos/channels/mod.ts";
import { At, endName } from "libsos/channels/ring.ts";
import { port } from "libsos/worker/port.ts";
import { LooseNotes, Notes, textOf, Writer } from "./protocols.ts";

const { state, serve } = retainState({ sent: 0 });
const [notes, loose] = [channelSender(Notes, "notes"), channelSender(LooseNotes, "notes")];

serve([handle(Writer, {
  write({ count }) {
    const send = (number: number) => notes.note({ number, text: textOf(number), tags: ["b"] });
    while (count-- > 0 && send(state.sent)) state.sent++;
    return { sent: state.sent };
  },
  misbehave({ how }) {
    if (how === "value") loose.level({ value: 10 });
    else if (how === "method") loose.other({});
    else new Int32Array(port.shared(endName("to", "notes"))!)[At.sent]! += 1 << 20;
  },
})]);
