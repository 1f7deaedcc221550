// The global object as a target of events: "error", "unhandledrejection", "beforeunload", "unload".

import { soon } from "../../program/loop/loop.ts";
import { observe, type Observer } from "../system/lifetime.ts";
import { ErrorEvent, Event, EventTarget, PromiseRejectionEvent } from "./events.ts";

const { prototype } = EventTarget;
const cancelable = true;

export const dispatchEvent: EventTarget["dispatchEvent"] = prototype.dispatchEvent.bind(globalThis);

export const removeEventListener: EventTarget["removeEventListener"] = prototype.removeEventListener
  .bind(globalThis);

const observer: Observer = {
  thrown: (error, origin) =>
    origin === "uncaughtException" &&
    !dispatchEvent(new ErrorEvent("error", { cancelable, error, message: `Uncaught ${error}` })),
  rejected: (reason, promise) =>
    !dispatchEvent(
      new PromiseRejectionEvent("unhandledrejection", { cancelable, promise, reason }),
    ),
  beforeExit(): void {
    // One that is prevented is sent again, once the program is idle again.
    if (!dispatchEvent(new Event("beforeunload", { cancelable }))) soon(() => {});
  },
  exit: () => void dispatchEvent(new Event("unload")),
};

export function addEventListener(...values: Parameters<EventTarget["addEventListener"]>): void {
  observe(observer);
  prototype.addEventListener.apply(globalThis, values);
}
