// What becomes of the calls that a server held when it crashed.
//
// They are sent again, for the restarted server to receive, so that its clients notice nothing. But
// a call that causes the crash would then cause it for ever. So each crash is blamed on a call, and
// a call with too much blame fails with EIO. The blame goes:
//
// 1. To the call that the worker names in its buffer, or to none if it says so. libsos names the
//    call whose handler threw, which the kernel could not know if the handler was asynchronous.
// 2. Otherwise, to the call that the server was working on. A server that hangs or fills its heap
//    names nothing, but its last receive tells: that brought a request, or a notice about a call,
//    or the answer to a courier that it sent while it worked on a call.
// 3. If that receive brought a signal, which belongs to no call, a little goes to every held call.
//
// This file uses reply.ts, and only `Thread.reset` uses it.

import { At, BLAME_NO_CALL } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Kernel } from "../kernel.ts";
import type { Reply } from "../objects/objects.ts";
import { type Thread, UNKNOWN_CALL } from "../objects/thread.ts";
import { takeOutput } from "./enclosures.ts";
import { send } from "./rendezvous.ts";
import { failUnserved, unlinkReply } from "./reply.ts";
import { fail } from "./result.ts";

/** A call fails at the third crash that it caused, or at the twelfth that nothing explains. */
export const Blame = { caused: 4, suspected: 1, limit: 12 } as const;

type BlameFor = (reply: Reply) => number;

/** Looks at a server that has just crashed. The result gives the blame for each call that it held. */
export function apportionBlame({ buffer, state, server }: Thread): BlameFor {
  const named = buffer?.halves[At.blame] ?? 0;
  const { workingOn } = server;
  // One that is reset while it waits for a request was working on nothing.
  if (named === BLAME_NO_CALL || state === "receiving") return () => 0;
  if (named !== 0) return ({ pointer }) => pointer === named ? Blame.caused : 0;
  if (workingOn === UNKNOWN_CALL) return () => Blame.suspected;
  return ({ serial }) => serial === workingOn ? Blame.caused : 0;
}

/** Puts a held call back on its endpoint, unless `blame` brings it to the limit. */
export function resendCall(kernel: Kernel, reply: Reply, blame: number): void {
  const server = reply.holder!.name;
  takeOutput(kernel, reply);
  const caller = unlinkReply(kernel, reply);
  if (!caller) return;
  const call = caller.call!;
  call.blame += blame;
  if (call.endpoint.dead) fail(kernel, caller, new Failure(Errno.EPIPE, `${server} is gone`));
  else if (call.blame < Blame.limit) send(kernel, caller, call);
  else {
    const failure = new Failure(Errno.EIO, `${server} crashes on ${call.method.name}`);
    failUnserved(kernel, caller, failure);
  }
}
