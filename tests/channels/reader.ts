import { handle, retainState } from "libsos";
import { channelReceiver } from "libsos/channels/mod.ts";
import { Notes, Reader, textOf } from "./protocols.ts";

const { state, serve, step } = retainState({ inOrder: 0 });
const refusals: string[] = [];
const receiver = channelReceiver(Notes, "notes", {
  note({ number, text, tags }) {
    const isRight = number === state.inOrder && text === textOf(number) && `${tags}` === "b";
    if (isRight) step(() => state.inOrder++);
  },
  level: () => void refusals.push("a level got through"),
}, (why) => refusals.push(why));

serve([handle(Reader, {
  poll: () => ({ count: receiver.poll() }),
  listen: () => receiver.listen(),
  status: () => ({ inOrder: state.inOrder, refusals }),
})]);
