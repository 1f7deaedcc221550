// Joins the guest's serial line to the machine's own console.

import { decodeTermios, encodeTermios, Ioctl, Key } from "../../../libsos/linux/termios.ts";
import { connectAsync } from "../../../libsos/ipc/async_client.ts";
import { capability } from "../../../libsos/ipc/boot.ts";
import { type Client, connect } from "../../../libsos/ipc/client.ts";
import { Console, CONSOLE_CHUNK } from "../../../libsos/protocol/console.ts";
import type { VirtualMachine } from "../machine.ts";

/** Ctrl-C belongs to the guest, so Ctrl-A and then x quits, as in QEMU. */
const ESCAPE = 0x01;
const QUIT = 0x78;

export class MachineConsole {
  readonly #server: Client<typeof Console.methods> = connect(Console, capability("console"));
  #takesInput = false;
  #isTerminal = false;
  #isReading = false;
  #afterEscape = false;

  constructor(private readonly machine: VirtualMachine) {
    machine.line.listeners.push({
      // While the console is full this waits, and so does the guest.
      printed: (data) => this.#server.write({ id: 0, offset: 0, data, wait: true }),
      wantsInput: () => void this.#read(),
    });
  }

  /** Gives the guest all input too. It does its own echo and editing, so a terminal becomes raw. */
  takeInput(): void {
    this.#takesInput = true;
    this.#isTerminal = this.#server.status().terminal;
    if (!this.#isTerminal) return;
    const { result } = this.#server.ioctl({ request: Ioctl.TCGETS, argument: new Uint8Array() });
    const raw = { ...decodeTermios(result), input: 0, output: 0, local: 0 };
    raw.keys[Key.VMIN] = 1;
    this.#server.ioctl({ request: Ioctl.TCSETS, argument: encodeTermios(raw) });
    void this.#read();
  }

  drain(): void {
    this.#server.drain();
  }

  /** A script is read as the guest asks for it. A terminal is always read, for the key that quits. */
  async #read(): Promise<void> {
    if (!this.#takesInput || this.#isReading) return;
    this.#isReading = true;
    const server = connectAsync(Console, capability("console"));
    const { data } = await server.read({ id: 0, length: CONSOLE_CHUNK, wait: true });
    this.#isReading = false;
    if (data.length === 0) this.#takesInput = false;
    else if (!this.#isTerminal) this.machine.type(data);
    else {
      this.machine.type(this.#withoutEscapes(data).subarray(0, this.machine.line.room));
      void this.#read();
    }
  }

  #withoutEscapes(keys: Uint8Array): Uint8Array {
    return keys.filter((key) => {
      const wasEscaped = this.#afterEscape;
      this.#afterEscape = !wasEscaped && key === ESCAPE;
      if (wasEscaped && key === QUIT) this.machine.stop("Ctrl-A x was typed");
      return !this.#afterEscape;
    });
  }
}
