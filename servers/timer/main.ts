// The timer server: wires the alarm clock to the virtual timer, its interrupt and the endpoint.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { IrqHandler, Registers } from "../../libsos/abi/objects.ts";
import { type AsyncClient, connectAsync } from "../../libsos/ipc/async_client.ts";
import { boot, capability, retained } from "../../libsos/ipc/boot.ts";
import { connect } from "../../libsos/ipc/client.ts";
import { isMissingMethod } from "../../libsos/ipc/internal/missing_method.ts";
import { serve } from "../../libsos/ipc/serve.ts";
import { ProcessControl } from "../../libsos/protocol/process.ts";
import type { TimerConfig } from "../../libsos/protocol/timer.ts";
import { port } from "../../libsos/worker/port.ts";
import { AlarmClock } from "./alarms/alarm_clock.ts";
import { linuxCalls } from "./calls/linux.ts";
import { nativeCalls } from "./calls/native.ts";

const irq = connect(IrqHandler, capability("timer.irq"));
const registers = connect(Registers, capability("timer.registers"));
const clock = new AlarmClock({ now: () => port.now(), registers, retained });

function processManager(): AsyncClient<typeof ProcessControl.methods> {
  if (boot.caps.process === undefined) throw new Failure(Errno.EINVAL, "no process manager");
  return connectAsync(ProcessControl, boot.caps.process);
}

async function cpuTime(thread: number, id: number): Promise<number> {
  return (await processManager().cpuClock({ thread, clock: id })).time;
}

async function isPrivileged(thread: number): Promise<boolean> {
  try {
    return (await processManager().privileged({ thread })).privileged;
  } catch (error) {
    // A replacement manager may lack the method. Every program then counts as user 0.
    if (isMissingMethod(error)) return true;
    throw error;
  }
}

function interrupt(): void {
  clock.wakeDue();
  clock.rearm();
  irq.acknowledge();
}

// The server may have crashed with the interrupt taken and not acknowledged.
interrupt();

const { epochMillis } = boot.config as TimerConfig;
serve([...nativeCalls(clock), linuxCalls({ clock, epochMillis, cpuTime, isPrivileged })], {
  signal: interrupt,
  beforeAnswers: () => clock.endTurn(),
});
