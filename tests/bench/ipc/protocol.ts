// The call that every contestant of the IPC benchmark makes: two numbers there, their sum back.

import { call, protocol, u32, uint } from "../../../libsos/abi/protocol.ts";

export const Adder = protocol("adder", { add: call({ a: u32, b: u32 }, { sum: uint }) });
