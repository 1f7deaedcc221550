// Invocations: calls to kernel objects and devices.
//
// An object's methods are a protocol like any server's, so a request to the kernel is checked by
// the same code, and every method gets its arguments as checked values. This file finds the method,
// checks the request, runs the method and gives the result. The other files here are the methods.

import { Label, MAX_WORDS, PAGE_SIZE, Rights } from "../../libsos/abi/buffer.ts";
import type { Values } from "../../libsos/abi/codec.ts";
import { type Field, labelOf, type Lease } from "../../libsos/abi/description.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import * as Objects from "../../libsos/abi/objects.ts";
import { describe, type Protocol } from "../../libsos/abi/protocol.ts";
import { Cost } from "../costs.ts";
import { Walk } from "../ipc/check/walk.ts";
import { type CheckedMethod, Interface } from "../ipc/checker.ts";
import { fail, returnResult, wakeWithResult } from "../ipc/result.ts";
import type { Kernel } from "../kernel.ts";
import { copyUser, OwnFault, translate, windowOf } from "../memory/user_memory.ts";
import type { Capability } from "../objects/capability.ts";
import type { KernelObject, ObjectOf } from "../objects/objects.ts";
import type { Sender } from "../objects/sender.ts";
import type { Thread } from "../objects/thread.ts";
import { block } from "../scheduling/scheduler.ts";
import { callTableMethods, cspaceMethods } from "./cspace.ts";
import { askDevice } from "./device.ts";
import { type Completion, type Implementation, Invocation } from "./invocation.ts";
import { irqControlMethods, irqHandlerMethods } from "./irq.ts";
import { addressSpaceMethods, framesMethods } from "./memory.ts";
import { courierMethods, replyMethods } from "./reply.ts";
import { contextMethods, schedControlMethods } from "./scheduling.ts";
import { threadMethods } from "./thread.ts";
import { untypedMethods } from "./untyped.ts";

type Method<Target extends KernelObject> = (
  request: Values,
  invocation: Invocation<Target>,
) => unknown;

interface ObjectMethods<Target extends KernelObject = KernelObject> {
  protocols: Interface;
  methods: Record<string, Method<Target>>;
}

function implement<Declared extends Protocol, Target extends KernelObject>(
  protocol: Declared,
  methods: Implementation<NoInfer<Declared>, Target>,
): ObjectMethods<Target> {
  return { protocols: new Interface([describe(protocol)]), methods: methods as never };
}

/** The methods of each type of object. */
const METHODS: { [Type in KernelObject["type"]]: ObjectMethods<ObjectOf<Type>> | undefined } = {
  untyped: implement(Objects.Untyped, untypedMethods),
  cspace: implement(Objects.CSpace, cspaceMethods),
  thread: implement(Objects.Thread, threadMethods),
  context: implement(Objects.SchedContext, contextMethods),
  schedControl: implement(Objects.SchedControl, schedControlMethods),
  reply: implement(Objects.Reply, replyMethods),
  courier: implement(Objects.Courier, courierMethods),
  callTable: implement(Objects.CallTable, callTableMethods),
  frames: implement(Objects.Frames, framesMethods),
  addressSpace: implement(Objects.AddressSpace, addressSpaceMethods),
  irqControl: implement(Objects.IrqControl, irqControlMethods),
  irqHandler: implement(Objects.IrqHandler, irqHandlerMethods),
  // These are used by system calls, or as the arguments of other objects' methods.
  endpoint: undefined,
  notification: undefined,
  pageTable: undefined,
  workerControl: undefined,
  // Each device has a protocol of its own.
  device: undefined,
};

const SET_CALL_TABLE = labelOf(Objects.CallTable.name, "set");
const SET_CALL_TABLE_FROM = labelOf(Objects.CallTable.name, "setFrom");

/** Whether a call to a call table is for the table itself, and not for a server behind it. */
export function isTableMethod(label: number): boolean {
  return label === SET_CALL_TABLE || label === SET_CALL_TABLE_FROM;
}

/** The most that an A64 thread lends to the kernel or a device in one lease. */
const MAX_STAGED_BYTES = 1 << 20;

/**
 * Replaces each lease in `request` by its bytes. An A64 thread's pages lie apart, so they are
 * copied; the function that is returned copies back what was written.
 */
function openLeases(
  kernel: Kernel,
  owner: Thread,
  method: CheckedMethod,
  request: Values,
): (() => void) | undefined {
  let writeBack: (() => void) | undefined;
  const { fields } = method.request;
  for (const name in fields) {
    const declared = fields[name]!;
    const field: Field = declared.kind === "optional" ? declared.inner : declared;
    if (field.kind !== "lease" || !request[name]) continue;
    const { address, length } = request[name] as Lease;
    if (owner.buffer) {
      request[name] = windowOf(owner.buffer.bytes, address, length);
      continue;
    }
    if (length > MAX_STAGED_BYTES) {
      throw new Failure(Errno.EMSGSIZE, `${name}: at most ${MAX_STAGED_BYTES} bytes can be lent`);
    }
    const write = field.access === "write";
    for (let at = address; at < address + length; at += PAGE_SIZE - at % PAGE_SIZE) {
      const physical = translate(kernel, owner, at, write);
      if (physical < 0) throw new OwnFault(at, write, -physical);
    }
    const data = request[name] = new Uint8Array(length);
    copyUser(kernel, owner, address, data, "read");
    if (!write) continue;
    const earlier = writeBack;
    writeBack = () => {
      earlier?.();
      if (copyUser(kernel, owner, address, data, "write").status) throw new Failure(Errno.EFAULT);
    };
  }
  return writeBack;
}

export function invoke(kernel: Kernel, caller: Sender, cap: Capability): void {
  const object = cap.object!;
  const own = METHODS[object.type] as ObjectMethods | undefined;
  const protocols = object.type === "device" ? object.protocols : own?.protocols;
  const method = protocols?.by.label.get(caller.outgoing.label);
  if (!method) {
    throw new Failure(
      Errno.ENOSYS,
      `a ${object.type} has no method with label ${caller.outgoing.label}`,
    );
  }
  // Frames have rights of their own, which their methods check.
  if (object.type !== "frames") cap.require(Rights.write, method.name);
  kernel.spend(Cost.invocation);
  const { outgoing } = caller;
  if (outgoing.isLong) {
    throw new Failure(
      Errno.EMSGSIZE,
      `a ${object.type} takes only messages of up to ${MAX_WORDS} words`,
    );
  }
  const carried = method.request.atOnce(new Walk(outgoing), outgoing);
  const request = method.request.valuesOf(outgoing);
  kernel.observer?.invoked?.(caller, method, request);
  const writeBack = carried?.leases.length
    ? openLeases(kernel, caller.owner, method, request)
    : undefined;
  const result = object.type === "device"
    ? askDevice(object, method.name, request)
    : own!.methods[method.name]!(request, new Invocation(kernel, caller, cap));
  if (result instanceof Promise) return awaitHost(kernel, caller, method, result, writeBack);
  writeBack?.();
  putResult(caller, method, result);
  returnResult(kernel, caller);
}

function putResult(caller: Sender, method: CheckedMethod, result: unknown): void {
  method.reply.codec.encode(caller.incoming.begin(Label.plain), result as Values);
}

/** Blocks the caller until the host has done `work`. Other threads run meanwhile. */
function awaitHost(
  kernel: Kernel,
  caller: Sender,
  method: CheckedMethod,
  work: Promise<Completion>,
  writeBack: (() => void) | undefined,
): void {
  block(caller, "device");
  const ticket = caller.deviceTicket = {};
  const settle = (completion: Completion): void =>
    kernel.host.inject(() => {
      const stillWaiting = caller.deviceTicket === ticket;
      if (stillWaiting) caller.deviceTicket = undefined;
      try {
        const result = completion(stillWaiting);
        if (!stillWaiting) return;
        writeBack?.();
        putResult(caller, method, result);
        wakeWithResult(kernel, caller);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        if (stillWaiting) fail(kernel, caller, error);
      }
    });
  const settled = work.then(settle, (error) =>
    settle(() => {
      throw error;
    }));
  kernel.host.awaitDevice(settled);
}
