// `spawnSync`, `execSync` and `execFileSync`.

import { Errno, errnoName } from "../../../abi/errno.ts";
import { STDERR } from "../../../program/descriptors.ts";
import type { Loose } from "../../support.ts";
import { type Finished, runToEnd } from "../../system/children.ts";
import { writeNow } from "../../system/descriptor.ts";
import { fromBytes, toBytes } from "../buffer/buffer.ts";
import { signalOf } from "../signals.ts";
import {
  DEFAULT_MAX_BUFFER,
  launchOf,
  type Request,
  requestOf,
  shellRequestOf,
  spawnError,
  startError,
  statusOf,
} from "./options.ts";

function run(request: Request): Loose {
  const { input, timeout, maxBuffer = DEFAULT_MAX_BUFFER, killSignal = "SIGTERM", encoding } =
    request.options;
  const launch = launchOf(request);
  if (input !== undefined) launch.stdio[0] = "pipe";
  let finished: Finished;
  try {
    finished = runToEnd(launch, {
      input: input === undefined ? undefined : toBytes(input),
      timeout: timeout || undefined,
      maxBytes: maxBuffer,
      killSignal: signalOf(killSignal),
    });
  } catch (failure) {
    const error = startError(failure, "spawnSync", launch);
    return { error, status: null, signal: null, output: null, pid: 0, stdout: null, stderr: null };
  }
  const output = launch.stdio.map((_, index) => {
    const bytes = finished.output[index];
    return bytes ? fromBytes(bytes, encoding) : null;
  });
  const [status, signal] = statusOf(finished);
  const result = {
    status,
    signal,
    output,
    pid: finished.pid,
    stdout: output[1],
    stderr: output[2],
  };
  if (finished.exceeded === undefined) return result;
  const errno = finished.exceeded === "timeout" ? Errno.ETIMEDOUT : Errno.ENOBUFS;
  return { error: spawnError(errnoName(errno), errno, "spawnSync", launch), ...result };
}

function outputOf(request: Request): unknown {
  const { error, ...result } = run(request);
  if (!request.options.stdio && result.stderr) writeNow(STDERR, result.stderr);
  if (!error && result.status === 0) return result.stdout;
  const complaint = result.stderr?.length ? `\n${result.stderr}` : "";
  const line = [request.file, ...request.args].join(" ");
  throw Object.assign(error ?? new Error(`Command failed: ${line}${complaint}`), result);
}

export const spawnSync = (file: string, ...rest: unknown[]): unknown => run(requestOf(file, rest));
export const execFileSync = (file: string, ...rest: unknown[]): unknown =>
  outputOf(requestOf(file, rest));
export const execSync = (line: string, ...rest: unknown[]): unknown =>
  outputOf(shellRequestOf(line, rest));
