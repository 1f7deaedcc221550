// The protocols of a small system that has nothing of the default one.

import { call, protocol, u32 } from "libsos";

export const Doorbell = protocol("doorbell", { silence: call({}, { presses: u32 }) });
export const Porter = protocol("porter", { next: call({}, { doubled: u32 }) });
export const Doubler = protocol("doubler", { double: call({ value: u32 }, { value: u32 }) });
export const Careless = protocol("careless", {
  reads: call({}, {}),
  waits: call({}, {}),
  forgotten: call({}, {}),
});

export const Latch = protocol("latch", { wait: call({}, {}), open: call({}, {}) });
