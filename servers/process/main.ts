// The process manager: starts programs, and owns their threads, signals and time.

import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { boot, capability, retained } from "../../libsos/ipc/boot.ts";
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
import { ProcessNamespaces } from "../../libsos/protocol/sandbox/namespaces.ts";
import { port } from "../../libsos/worker/port.ts";
import { controlHandlers } from "./calls/control.ts";
import { faultHandlers } from "./calls/faults.ts";
import { Journal } from "./recovery/journal.ts";
import type { Link } from "./lifecycle/kernel_objects.ts";
import { linuxHandlers } from "./calls/linux/mod.ts";
import { Manager } from "./manager.ts";
import { kernelHandlers, nativeHandlers } from "./calls/native.ts";
import { namespaceHandlers } from "./namespaces/calls.ts";
import { hidingOutsiders } from "./namespaces/hiding.ts";
import { recover } from "./recovery/restore.ts";
import { sosHandlers } from "./calls/sos.ts";
import { sysvService } from "./sysv/mod.ts";
import { giveUp, startUp } from "./lifecycle/startup.ts";
import { SAVED_CLASSES, State } from "./recovery/state.ts";
import { Turns } from "./recovery/turns.ts";

const config = boot.config as ProcessConfig;
const journal = new Journal<State>(retained, SAVED_CLASSES);
const state = journal.load() ?? new State(config.cores);
const link: Link = { capability, connect, connectAsync, now: () => port.now() };
const turns = new Turns(link, journal, state);
const manager = new Manager(link, turns, config, state, boot.restarts);
const beforeAnswers = (): void => turns.end();

if (journal.overflowed) {
  // Callers are held until the power goes off. An error would have them take a wrong turn.
  serve([], { endpoint: capability("notification"), beforeAnswers });
  giveUp(manager);
} else {
  if (boot.restarts > 0) recover(manager, Object.values(boot.caps));
  const services = [
    hidingOutsiders(manager, handle(Process, nativeHandlers(manager))),
    handle(ProcessKernel, kernelHandlers(manager)),
    handle(ProcessSos, sosHandlers(manager)),
    hidingOutsiders(manager, handle(ProcessLinux, linuxHandlers(manager))),
    sysvService(manager),
    handle(ProcessFaults, faultHandlers(manager)),
    handle(ProcessControl, controlHandlers(manager)),
    handle(ProcessNamespaces, namespaceHandlers(manager)),
  ];
  serve(services.map((service) => turns.answering(service)), { beforeAnswers });
  startUp(manager);
}
