// The monitor, changed so that it never interrupts a processor for another's sake. A processor then
// finds an interrupt from another only at its own next exit, as in VMkit's first design.

import { VirtualMachine } from "../../servers/vmm/machine.ts";

const updateIrqs = VirtualMachine.prototype.updateIrqs;

VirtualMachine.prototype.updateIrqs = function (answered) {
  return answered === undefined ? updateIrqs.call(this) : this.board.gic.pending(answered);
};
