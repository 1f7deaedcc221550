// The console server: wires the driver to the UART, its interrupt, its peers and the endpoint.

import { Failure } from "../../libsos/abi/errno.ts";
import { IrqHandler, Registers } from "../../libsos/abi/objects.ts";
import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { boot, capability, retained } from "../../libsos/ipc/boot.ts";
import { connect } from "../../libsos/ipc/client.ts";
import { handle } from "../../libsos/ipc/handlers.ts";
import { serve } from "../../libsos/ipc/serve.ts";
import { Console, UartDma } from "../../libsos/protocol/console.ts";
import { ProcessControl } from "../../libsos/protocol/process.ts";
import { Timer } from "../../libsos/protocol/timer.ts";
import { Driver } from "./calls/driver.ts";

/** For calls that fail harmlessly: a signal to an empty group, or a sleep that was cancelled. */
function ignoreFailure(error: unknown): void {
  if (!(error instanceof Failure)) throw error;
}

const irq = connect(IrqHandler, capability("uart.irq"));
const driver = new Driver({
  registers: connect(Registers, capability("uart")),
  dma: connect(UartDma, capability("uart.dma")),
  retained,
  signal(group, signal) {
    if (boot.caps.process === undefined) return;
    const process = connectAsync(ProcessControl, boot.caps.process);
    process.signalGroup({ group, signal }).catch(ignoreFailure);
  },
  after(nanoseconds, action) {
    const sleep = connectAsync(Timer, capability("timer")).sleep({ nanoseconds });
    let wanted = true;
    sleep.then(() => wanted && action(), ignoreFailure);
    return () => {
      wanted = false;
      sleep.cancel();
    };
  },
});

// The server may have crashed with the interrupt taken and not acknowledged.
irq.acknowledge();

serve([handle(Console, driver.handlers)], {
  signal() {
    driver.interrupt();
    irq.acknowledge();
  },
});
