import { boot, handle, serve } from "../../../libsos/mod.ts";
import { burn, WORK } from "./protocol.ts";

let finished = 0;
serve([handle(WORK[boot.name]!, {
  work({ microseconds }) {
    burn(microseconds);
    return { finished: ++finished };
  },
})]);
