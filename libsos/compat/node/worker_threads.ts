// node:worker_threads. A program has one thread, which packages ask about.

import { absent } from "../support.ts";

export { MessageChannel, MessagePort } from "../web/messages.ts";

export const isMainThread = true;
export const threadId = 0;
export const parentPort = null;
export const workerData = null;
export const Worker = absent("Worker", "start another process with node:child_process");
export const BroadcastChannel = absent("BroadcastChannel");
export const receiveMessageOnPort = absent("worker_threads.receiveMessageOnPort");
export const markAsUntransferable = absent("worker_threads.markAsUntransferable");
export const getEnvironmentData = absent("worker_threads.getEnvironmentData");
export const setEnvironmentData = absent("worker_threads.setEnvironmentData");
export const SHARE_ENV = Symbol.for("nodejs.worker_threads.SHARE_ENV");
export const resourceLimits = {};
