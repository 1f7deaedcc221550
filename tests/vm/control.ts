// A control task whose every job does a little work.

import { nextJob } from "../../libsos/mod.ts";

for (let state = 1;;) {
  nextJob();
  for (let step = 0; step < 1000; step++) state = (state * 31 + step) % 65_521;
}
