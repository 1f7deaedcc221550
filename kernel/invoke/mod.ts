// Invocations: calls to kernel objects and devices.
//
// An object's methods are a protocol like any server's, so a request to the kernel is checked by
// the same code, and every method gets its arguments as checked values. This file finds the method,
// checks the request, runs the method and gives the result. The other files here are the methods.

import { MAX_WORDS, Rights } from "../../libsos/abi/buffer.ts";
import type { Values } from "../../libsos/abi/codec.ts";
import { labelOf } from "../../libsos/abi/description.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import * as Objects from "../../libsos/abi/objects.ts";
import { describe, type Protocol } from "../../libsos/abi/protocol.ts";
import { Vcpu } from "../../libsos/abi/vcpu.ts";
import { Cost } from "../costs.ts";
import { type CheckedMethod, Interface } from "../ipc/checker.ts";
import { raiseOwnFault } from "../ipc/faults.ts";
import { checkShort } from "../ipc/long_message.ts";
import { fail, returnResult, wakeWithResult } from "../ipc/result.ts";
import type { Kernel } from "../kernel.ts";
import { OwnFault } from "../memory/user_memory.ts";
import type { Capability } from "../objects/capability.ts";
import type { KernelObject, ObjectOf } from "../objects/objects.ts";
import type { Sender } from "../objects/sender.ts";
import { NO_DELIVERY } from "../objects/thread.ts";
import { block, wake } from "../scheduling/scheduler.ts";
import type { Work } from "../work.ts";
import { vcpuMethods } from "../virtualization/methods.ts";
import { callTableMethods, cspaceMethods } from "./cspace.ts";
import { askDevice } from "./device.ts";
import { type Completion, type Implementation, Invocation, Rest } from "./invocation.ts";
import { irqControlMethods, irqHandlerMethods } from "./irq.ts";
import { openLeases, type Staged, stageIn, stageOut } from "./leases.ts";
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
  vcpu: implement(Vcpu, vcpuMethods),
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

export function invoke(kernel: Kernel, caller: Sender, cap: Capability): void {
  const object = cap.object!;
  const protocols = object.type === "device" ? object.protocols : METHODS[object.type]?.protocols;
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
  const carried = checkShort(kernel, caller, method.request, false);
  const request = method.request.valuesOf(outgoing);
  kernel.observer?.invoked?.(caller, method, request);
  const staged = carried?.leases.length ? openLeases(caller.owner, method, request) : undefined;
  const invocation = new Invocation(kernel, caller, cap);
  const result = staged
    ? runStaged(invocation, method, request, staged)
    : run(invocation, method, request);
  if (result instanceof Rest) kernel.defer(runRest(kernel, caller, method, result));
  else finish(kernel, caller, method, result);
}

function run(
  invocation: Invocation<KernelObject>,
  { name }: CheckedMethod,
  request: Values,
): unknown {
  const { object } = invocation;
  if (object.type === "device") return askDevice(object, name, request);
  return (METHODS[object.type] as ObjectMethods).methods[name]!(request, invocation);
}

function finish(kernel: Kernel, caller: Sender, method: CheckedMethod, result: unknown): void {
  if (result instanceof Promise) return awaitHost(kernel, caller, method, result);
  method.reply.encode(caller.incoming, result as Values);
  if (caller.state === "device") wakeWithResult(kernel, caller);
  else returnResult(kernel, caller);
}

/** Work that does the rest of a method, unless its caller is halted first. */
function runRest(kernel: Kernel, caller: Sender, method: CheckedMethod, rest: Rest): Work {
  const ticket = caller.ticket = {};
  return () => {
    if (caller.ticket !== ticket) return true;
    caller.ticket = undefined;
    try {
      const result = rest.next();
      if (result instanceof Rest) {
        rest = result;
        caller.ticket = ticket;
        return false;
      }
      finish(kernel, caller, method, result);
      // After a posted call the system call is yet to be made. Its answer is the one to deliver.
      if (caller.type === "thread" && caller.syscall.restart) caller.delivery.kind = NO_DELIVERY;
    } catch (error) {
      if (caller.type === "thread") caller.syscall.restart = error instanceof OwnFault;
      if (error instanceof OwnFault && caller.type === "thread") {
        raiseOwnFault(kernel, caller, error);
      } else if (error instanceof OwnFault) fail(kernel, caller, new Failure(Errno.EFAULT));
      else if (error instanceof Failure) fail(kernel, caller, error);
      else throw error;
    }
    return true;
  };
}

/** Runs a method between the copying in of its leases and their copying back. */
function runStaged(
  invocation: Invocation<KernelObject>,
  method: CheckedMethod,
  request: Values,
  staged: Staged,
): unknown {
  const { kernel, caller: { owner }, cap } = invocation;
  return inTurn(stageIn(kernel, owner, staged), () => {
    if (!cap.object) throw new Failure(Errno.EBADF, "the capability was deleted during the call");
    const thenCopyBack = (result: unknown): Rest =>
      inTurn(result, (value) => inTurn(stageOut(kernel, owner, staged), () => value));
    const result = run(invocation, method, request);
    if (!(result instanceof Promise)) return thenCopyBack(result);
    // @depth 1
    return result.then((completion: Completion): Completion => (wanted) =>
      thenCopyBack(completion(wanted))
    );
  });
}

type Then = (result: unknown) => unknown;

/** Goes through what is left of `first`, and then gives its result to `then`, in a step of its own. */
function inTurn(first: unknown, then: Then): Rest {
  // @depth 2: a method is followed by its copy back, and nothing else nests
  return new Rest(() => first instanceof Rest ? inTurn(first.next(), then) : then(first));
}

/** Blocks the caller until the host has done `work`. Other threads run meanwhile. */
function awaitHost(
  kernel: Kernel,
  caller: Sender,
  method: CheckedMethod,
  work: Promise<Completion>,
): void {
  block(caller, "device");
  const ticket = caller.ticket = {};
  const settle = (completion: Completion): void =>
    kernel.host.inject(() => {
      const stillWaiting = caller.ticket === ticket;
      if (stillWaiting) caller.ticket = undefined;
      try {
        const result = completion(stillWaiting);
        if (!stillWaiting) return;
        if (!(result instanceof Rest)) return finish(kernel, caller, method, result);
        const rest = runRest(kernel, caller, method, result);
        if (caller.type === "proxy") return kernel.continueFor(caller.owner, rest);
        wake(kernel, caller);
        caller.work.push(rest);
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
