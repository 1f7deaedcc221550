// The program that each guest of a sandbox runs. It waits for a module from the host, runs it, and
// sends back its result, or stays to answer calls.

import { defineModule, installGlobals, prepareModule } from "../../libsos/loader/mod.ts";
import { hooks } from "../../libsos/program/loop/hooks.ts";
import { soon } from "../../libsos/program/loop/loop.ts";
import {
  type GuestMessage,
  type Outcome,
  type Request,
  type Start,
  START_ID,
  type Thrown,
} from "../../libsos/protocol/sandbox/link.ts";
import { port } from "../../libsos/worker/port.ts";
import { encode, send, sendLast, takeAnswer, takeRequest } from "./link.ts";
import { Listener } from "./listener.ts";

const Status = { threw: 1, cannotStart: 126 } as const;
const MAX_TEXT_LENGTH = 1 << 16;
const ERRORS = { EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError };

const guest = port.guest!;
/** The promises that host functions have returned, until the host settles them. */
const promises = new Map<number, (outcome: Outcome) => void>();
/** A plugin's exports, once it is loaded. */
let plugin: Record<string, unknown> | undefined;
// It listens only while the host has something to say, so that the loop can run out of work.
const listener = new Listener(() => plugin !== undefined || promises.size > 0, handle);

function describe(error: unknown, status: number = Status.threw): Thrown {
  const clip = (text: unknown): string => `${text}`.slice(0, MAX_TEXT_LENGTH);
  try {
    if (error instanceof Error) {
      const { name, message, stack = `${name}: ${message}` } = error;
      return { name: clip(name), message: clip(message), stack: clip(stack), status };
    }
    const message = clip(port.format([error]));
    return { name: "Error", message, stack: `Uncaught ${message}`, status };
  } catch {
    return describe(new Error("what was thrown cannot be printed"), status);
  }
}

/** A value that cannot cross becomes an error. */
function encodeOutcome(id: number, outcome: Outcome): Uint8Array {
  try {
    return encode({ kind: "done", id, outcome });
  } catch (error) {
    return encode({ kind: "done", id, outcome: { thrown: describe(error) } });
  }
}

/** Sends the guest's last message, once the microtasks that are due have run. */
function finish(outcome: Outcome): void {
  guest.retire(() => sendLast(encodeOutcome(START_ID, outcome)));
}

async function outcomeOf(work: () => unknown): Promise<Outcome> {
  try {
    return { value: await work() };
  } catch (error) {
    return { thrown: describe(error) };
  }
}

/** What a host function threw. Its stack is that of the call, which `site` has recorded. */
function hostError({ name, message }: Thrown, site: Error): Error {
  const Kind = Object.hasOwn(ERRORS, name) ? ERRORS[name as keyof typeof ERRORS] : Error;
  const error = new Kind(message);
  if (error.name !== name) error.name = name;
  error.stack = `${site.stack}`.replace(/.*/, () => `${name}: ${message}`);
  return error;
}

function invoke(name: string, args: unknown[]): unknown {
  send(encode({ kind: "invoke", name, args }));
  const answer = takeAnswer();
  if ("value" in answer) return answer.value;
  const site = new Error();
  if ("thrown" in answer) throw hostError(answer.thrown, site);
  return new Promise((resolve, reject) => {
    promises.set(
      answer.later,
      (outcome) =>
        "value" in outcome ? resolve(outcome.value) : reject(hostError(outcome.thrown, site)),
    );
    listener.listen();
  });
}

function callExport(name: string, args: unknown[]): unknown {
  const target = plugin![name];
  if (typeof target === "function") return target(...args);
  const others = Object.keys(plugin!).filter((key) => typeof plugin![key] === "function");
  throw new TypeError(
    `the plugin exports no function "${name}"; it has ${others.join(", ") || "none"}`,
  );
}

function handle(request: Request): void {
  if (request.kind === "call") {
    outcomeOf(() => callExport(request.name, request.args))
      .then((outcome) => listener.reply(encodeOutcome(request.id, outcome)));
  } else if (request.kind === "settle") {
    promises.get(request.promise)!(request.outcome);
    promises.delete(request.promise);
  }
}

async function run({ path, text, functions, evaluation }: Start): Promise<void> {
  const standIns = functions.map((name) => [name, (...args: unknown[]) => invoke(name, args)]);
  defineModule("host", Object.fromEntries(standIns));
  let runModule: ReturnType<typeof prepareModule>;
  try {
    runModule = prepareModule(path, text);
  } catch (error) {
    return finish({ thrown: describe(error, Status.cannotStart) });
  }
  const outcome = await outcomeOf(async () => {
    const { exports } = await runModule();
    if (!evaluation) return void (plugin = exports);
    const result = exports.default;
    return typeof result === "function" ? result(evaluation.input) : result;
  });
  if (!plugin) return finish(outcome);
  listener.listen();
  listener.reply(encodeOutcome(START_ID, outcome));
}

installGlobals();
hooks.idle = () =>
  finish({ thrown: describe(new Error("it waits for a promise that nothing can settle")) });
port.onUncaught((_, error) => {
  const message: GuestMessage = { kind: "uncaught", thrown: describe(error) };
  sendLast(encode(message));
});

// A new worker loads the compiler now, while nobody is waiting for it.
if (guest.isFirst()) prepareModule("/boot/first.ts", "export default 0 as number;");

const request = takeRequest();
if (request.kind === "start") {
  guest.begin(request.start.evaluation?.lifetime);
  soon(() => run(request.start));
} else finish({ value: undefined });
