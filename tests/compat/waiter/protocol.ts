import { call, protocol, string, u32 } from "libsos";

export const Waiter = protocol("waiter", {
  /** Answers after a timer and a chain of immediates, with what happened on the way. */
  wait: call({ milliseconds: u32 }, {
    waited: u32,
    ticks: u32,
    token: string(80),
    files: string(400),
  }),
});
