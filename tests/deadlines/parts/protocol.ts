import { call, protocol, uint } from "../../../libsos/abi/protocol.ts";

export const NAMES = ["rollback", "emergency", "extend", "kill", "active"];

/** By the name of the server. The answer counts the requests that it has finished since its start. */
export const WORK = Object.fromEntries(NAMES.map((name) => [
  name,
  protocol(name, { work: call({ microseconds: uint }, { finished: uint }) }),
]));

export function burn(microseconds: number): void {
  for (let turn = 0; turn < 100 * microseconds; turn++);
}
