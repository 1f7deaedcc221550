// Finds the method that a request is for, through an endpoint or a call table, and checks the
// request against it.
//
// What passes becomes a `Call`. What fails reaches no server, so a server never has to check the
// shape of a message. This file changes no thread's state and no queue.

import { Rights } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { MAX_CALL_TABLE_PORTS } from "../../libsos/abi/objects.ts";
import { type Capability, lookup } from "../objects/capability.ts";
import { Cost } from "../costs.ts";
import type { CheckedMethod } from "./checker.ts";
import type { Kernel } from "../kernel.ts";
import type { CallTable, Endpoint } from "../objects/objects.ts";
import type { Call, Carried, Gate, Sender } from "../objects/sender.ts";
import { checkFault, checkMessage } from "./long_message.ts";

export interface Route {
  cap: Capability<Endpoint>;
  method: CheckedMethod;
  table: CallTable | undefined;
  // @bound MAX_CALL_TABLE_LENGTH
  port: number;
}

function methodAt(cap: Capability<Endpoint>, gate: Gate, key: number): CheckedMethod | undefined {
  const method = cap.object?.protocols.by[gate].get(key);
  return method && (!cap.protocols || cap.protocols.includes(method.protocol)) ? method : undefined;
}

function routeInTable(
  table: CallTable,
  gate: Gate,
  key: number,
  from: number = 0,
): Route | undefined {
  // @bound MAX_CALL_TABLE_LENGTH
  for (let port = from; port < table.ports.length; port++) {
    const cap = table.ports[port]!;
    const method = methodAt(cap, gate, key);
    if (method) return { cap, method, table, port };
  }
  return undefined;
}

export function route(
  target: Capability<Endpoint | CallTable> | undefined,
  gate: Gate,
  key: number,
): Route | undefined {
  const object = target?.object;
  if (!object) return undefined;
  if (object.type === "callTable") return routeInTable(object, gate, key);
  const cap = target as Capability<Endpoint>;
  const method = methodAt(cap, gate, key);
  return method && { cap, method, table: undefined, port: 0 };
}

/** The route of the same call to a later endpoint of its call table. */
export function nextRoute({ table, port, method, gate }: Call): Route | undefined {
  const { description } = method;
  // A worker may call a numbered method by its label, which differs from server to server.
  const by = gate !== "label"
    ? gate
    : (["trap", "number"] as const).find((gate) => gate in description);
  return table &&
    routeInTable(table, by ?? "label", by ? description[by]! : method.label, port + 1);
}

/** Every capability pointer in a message must be the sender's to give. */
export function checkCaps(sender: Sender, { caps }: Carried, mayGrant: boolean): void {
  for (const { word, pointer } of caps) {
    if (pointer === 0) continue;
    if (!mayGrant) throw new Failure(Errno.EACCES, "the endpoint capability has no right to grant");
    lookup(sender.space, pointer, `word ${word}`);
  }
}

/** Checks the request in `sender.outgoing`. A forwarded call keeps its `serial`. */
export function checkRequest(
  kernel: Kernel,
  sender: Sender,
  { cap, method, table, port }: Route,
  gate: Gate,
  wantsReply: boolean,
  serial: number = ++kernel.serial,
): Call {
  cap.require(Rights.write, "send");
  // The cost of a message covers the search of a usual call table.
  if (port >= MAX_CALL_TABLE_PORTS) kernel.spend(Cost.probe * port);
  const { outgoing } = sender;
  const trim = gate === "trap" || gate === "number";
  const carried = gate === "fault"
    ? checkFault(kernel, outgoing, method.request)
    : checkMessage(kernel, sender, method.request, trim);
  if (carried) checkCaps(sender, carried, (cap.rights & Rights.grant) !== 0);
  outgoing.label = method.label;
  const { object: endpoint, badge } = cap;
  const call = {
    method,
    gate,
    endpoint: endpoint!,
    badge,
    serial,
    wantsReply,
    carried,
    table,
    port,
    blame: 0,
  };
  kernel.observer?.sent?.(sender, call, method.request.valuesOf(outgoing));
  return call;
}
