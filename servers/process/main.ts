// The process manager: starts programs, and owns their threads, signals and time.

import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { boot, capability } from "../../libsos/ipc/boot.ts";
import { connect } from "../../libsos/ipc/client.ts";
import { handle } from "../../libsos/ipc/handlers.ts";
import { serve } from "../../libsos/ipc/serve.ts";
import {
  Process,
  type ProcessConfig,
  ProcessControl,
  ProcessFaults,
  ProcessKernel,
  ProcessLinux,
  ProcessSos,
} from "../../libsos/protocol/process.ts";
import { port } from "../../libsos/worker/port.ts";
import { controlHandlers } from "./control.ts";
import { faultHandlers } from "./faults.ts";
import { runFirstProgram } from "./first_program.ts";
import { linuxHandlers } from "./linux/mod.ts";
import { Manager } from "./manager.ts";
import { kernelHandlers, nativeHandlers } from "./native.ts";
import { sosHandlers } from "./sos_calls.ts";

const config = boot.config as ProcessConfig;
const manager = new Manager({ capability, connect, connectAsync }, config, () => port.now());

serve([
  handle(Process, nativeHandlers(manager)),
  handle(ProcessKernel, kernelHandlers(manager)),
  handle(ProcessSos, sosHandlers(manager)),
  handle(ProcessLinux, linuxHandlers(manager)),
  handle(ProcessFaults, faultHandlers(manager)),
  handle(ProcessControl, controlHandlers(manager)),
]);
if (config.init) runFirstProgram(manager, config.init);
