// What the specialiser may assume: the outcomes of tests in certain calling contexts.
//
// Each follows from an invariant of kernel/invariants.ts, or from what a caller has just done. None
// is proved. The checking build asserts each one where it is used, under the random tests.

export interface Rule {
  /** Functions, each of which calls the next. The test is in the last. */
  path: string[];
  /** The test, as it is written there. */
  test: string;
  outcome: boolean;
  because: string;
}

/** Each row is a path, written with `>`, a test and its outcome. */
function because(reason: string, ...rows: [string, string, boolean][]): Rule[] {
  return rows.map(([path, test, outcome]) => ({
    path: path.split(" > "),
    test,
    outcome,
    because: reason,
  }));
}

const IS_RUNNABLE = 'thread.state === "runnable"';
const IS_RECEIVING = 'sender.state === "receiving"';

export const RULES: Rule[] = [
  ...because(
    "a running thread is its core's",
    [
      "handleReplyReceive > blockOnSource > blockOnEndpoint > block > dequeue",
      "thread.runningOn",
      true,
    ],
    ["chooseThread > preempt", "thread.runningOn", true],
    ["chooseThread > preempt > dequeue", "thread.runningOn", true],
  ),
  ...because(
    "a receiver is in its endpoint's queue, and nowhere else",
    ["transferRequest > block > dequeue", "thread.runningOn", false],
    ["transferRequest > block > dequeue", "thread.queue", true],
    ["transferRequest > wake", IS_RUNNABLE, false],
    ["deliverSignalOrNotice > wake", IS_RUNNABLE, false],
  ),
  ...because(
    "a caller has a call, and is held in its reply",
    ["transferRequest > wakeWithResult", "call", true],
    ["transferRequest > fail", IS_RECEIVING, false],
    ["transferAnswer > wakeWithResult", "call", true],
    ["transferAnswer > wakeWithResult > wakeCaller > wake", IS_RUNNABLE, false],
    ["transferAnswer > fail", "isFaulting(sender)", false],
    ["transferAnswer > fail", IS_RECEIVING, false],
    ["resumeAfterFault > fail", "isFaulting(sender)", true],
  ),
  ...because(
    "a context's user runs on it",
    ["updateUser > enqueue", "context", true],
    ["releaseOne > enqueue", "context", true],
    ["yieldTime > enqueue", "context", true],
    ["donate > updateUser", "before", true],
    ["donate > updateUser", 'before.state === "runnable"', false],
  ),
  ...because(
    "a fault and a Linux system call want an answer",
    ["sendFault > send > transferRequest", "call.wantsReply", true],
    ["sendFault > send > transferRequest", "reply", true],
    ["sendFault > send > transferRequest", 'call.gate !== "fault"', false],
    ["handleTrap > send > transferRequest", "call.wantsReply", true],
    ["handleTrap > send > transferRequest", "reply", true],
  ),
  ...because(
    "a timeout fault brings no context",
    ["raiseTimeout > sendFault > send > transferRequest", "canDonate(sender, call)", false],
  ),
  ...because(
    "a proxy never receives, and the fault of a lease copy lends nothing",
    ["cancelCourier > cancelIpc", 'state === "receiving"', false],
    ["cancelPageIn > cancelIpc", 'state === "receiving"', false],
    ["cancelPageIn > cancelIpc", "reply.pageIn", false],
  ),
];
