// The end of a program, and its uncaught errors, as `process` and the global object announce them.

import { hooks } from "../../program/loop/hooks.ts";
import { exit as exitNow } from "../../program/processes.ts";
import { port } from "../../worker/port.ts";

type Origin = "uncaughtException" | "unhandledRejection";

/** Those that return a boolean say whether they have dealt with it. */
export interface Observer {
  thrown?(error: unknown, origin: Origin): boolean;
  rejected?(reason: unknown, promise: unknown): boolean;
  beforeExit?(status: number): void;
  exit(status: number): void;
}

const observers: Observer[] = [];
let exiting = false;

function installHooks(): void {
  const previous = { ...hooks };
  const offer = (error: unknown, origin: Origin): boolean =>
    observers.some((observer) => observer.thrown?.(error, origin)) ||
    (previous.thrown?.(error) ?? false);
  hooks.thrown = (error) => offer(error, "uncaughtException");
  port.onRejection((reason, promise) =>
    observers.some((observer) => observer.rejected?.(reason, promise)) ||
    offer(reason, "unhandledRejection")
  );
  hooks.beforeExit = () => {
    for (const observer of observers) observer.beforeExit?.(hooks.exitCode ?? 0);
  };
  hooks.exiting = (status) => {
    hooks.exitCode = status;
    if (!exiting) {
      exiting = true;
      for (const observer of observers) observer.exit(status);
    }
    return previous.exiting?.(hooks.exitCode) ?? hooks.exitCode;
  };
}

export function observe(observer: Observer): void {
  if (observers.includes(observer)) return;
  if (observers.push(observer) === 1) installHooks();
}

/** Tells the observers, and ends the program. For a server that is a crash. */
export function exit(status: number = hooks.exitCode ?? 0): never {
  status = hooks.exiting?.(status) ?? status;
  return hooks.isProgram ? exitNow(status) : port.fail(`exited with status ${status}`);
}
