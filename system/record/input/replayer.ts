// The journal of `--replay` for a recording that another version of SOS made. Its steps cost other
// times and its servers make other calls, so the run cannot be held against the recording entry by
// entry. The machine is given the same input instead, and at the end its output is compared.
//
// A key is typed at its recorded time, but never before the output that its typist had seen, and
// only to an idle machine if it came to one. A key that has to wait delays all later ones as much.

import type { StreamsDevice } from "../../../host/devices/streams.ts";
import type { DeviceEntry } from "../../../kernel/boot.ts";
import { Folder, Streams } from "../../../libsos/protocol/file_devices.ts";
import { ExitStatus } from "../../exit_status.ts";
import type { Controls } from "../../instrument.ts";
import type { RecordingReader } from "../format.ts";
import type { Arrival, Journal, Outcome } from "../journal.ts";
import { exactVersion } from "../version.ts";
import { ExpectedOutput } from "./expected_output.ts";
import { recordedFolder } from "./folder/mod.ts";
import { type Cue, type History, readHistory } from "./history.ts";
import { inOrder } from "./in_order.ts";
import { RecordedStreams } from "./streams.ts";

/** How long, in virtual nanoseconds, a key waits for output that may never come. */
const PATIENCE = 2e9;

export class InputReplayer implements Journal {
  readonly replaying = true;
  readonly #history: History;
  readonly #console: ExpectedOutput;
  #controls!: Controls;
  #streams: RecordedStreams | undefined;
  #nextCue = 0;
  /** How far the replay is behind the recording. */
  #delay = 0;
  #idle = false;
  /** False once the output has left the recorded one. */
  #waitsForOutput = true;
  #failure: Error | undefined;

  constructor(private readonly file: RecordingReader) {
    this.#history = readHistory(file);
    this.#console = new ExpectedOutput(this.#history.prints);
  }

  attach(controls: Controls): void {
    this.#controls = controls;
    controls.log(
      `SOS ${this.file.header.sos} made this recording, and this is ${exactVersion()}. The run ` +
        "gets the recorded input, but only the version that recorded keeps the exact interleaving",
    );
  }

  standIn(name: string, entry: DeviceEntry): DeviceEntry {
    const calls = this.#history.calls.get(name) ?? [];
    const [starve, fail] = [() => this.#starve(), (message: string) => this.#fail(message)];
    const device = entry.protocol === Streams
      ? this.#streams = new RecordedStreams(calls, entry.device as StreamsDevice, starve)
      : entry.protocol === Folder
      ? recordedFolder(calls, () => ({ time: this.#now - this.#delay, cues: this.#nextCue }))
      : inOrder(name, entry, calls, { starve, fail });
    return { ...entry, device, outside: {} };
  }

  did(): void {}

  printed(bytes: Uint8Array): void {
    this.#console.add(bytes);
  }

  answer(ask: () => Outcome): Outcome {
    return ask();
  }

  admit(_steps: number, arrived: Arrival[]): Arrival[] {
    const [cue, idle] = [this.#cue, this.#idle];
    this.#idle = false;
    if (!cue) this.#endIfCutShort();
    if (!cue || this.#now < this.#timeOf(cue) || (cue.whenIdle && !idle)) return arrived;
    if (this.#console.pieces < cue.printed) this.#waitsForOutput = false;
    this.#nextCue++;
    this.#delay = this.#now - cue.time;
    if (cue.arrival.kind === "stop" && cue.arrival.status !== 0) {
      this.#controls.log("here the recorded run was stopped from outside");
    }
    return [...arrived, cue.arrival];
  }

  idle(deadline: number, passTime: (until: number) => Promise<void> | void): Promise<void> | void {
    const cue = this.#cue;
    if (deadline === Infinity) {
      if (!cue) return this.#starve();
      if (this.#console.pieces < cue.printed) this.#waitsForOutput = false;
    }
    const due = cue ? this.#timeOf(cue) : Infinity;
    this.#idle = due <= deadline;
    return passTime(Math.min(deadline, due));
  }

  close(_steps: number, status: number): void {
    if (this.#failure) throw this.#failure;
    if (!this.#controls || status === ExitStatus.failed) return;
    const [stdout, stderr] = this.#streams?.outputs ?? [];
    const outputs = {
      "the console": this.#console,
      "standard output": stdout,
      "standard error": stderr,
    };
    for (const [name, output] of Object.entries(outputs)) {
      if (!output || output.isSame) continue;
      this.#controls.log(`${name} differs from the recorded run's after ${output.bytes} bytes`);
    }
    const recorded = this.#history.status ?? status;
    if (recorded !== status) this.#controls.log(`the recorded run ended with status ${recorded}`);
  }

  get #now(): number {
    return this.#controls.kernel.counter.now();
  }

  get #cue(): Cue | undefined {
    return this.#history.cues[this.#nextCue];
  }

  #timeOf({ time, printed }: Cue): number {
    const lacksOutput = this.#waitsForOutput && this.#console.pieces < printed;
    return time + this.#delay + (lacksOutput ? PATIENCE : 0);
  }

  /** A run that was killed has no stop among its cues, and may never end by itself. */
  #endIfCutShort(): void {
    const { status, end, prints } = this.#history;
    if (status !== undefined) return;
    const patience = this.#console.pieces < prints.length ? PATIENCE : 0;
    if (this.#now > end + this.#delay + patience) this.#starve();
  }

  /** The machine waits for input, and the recording has no more. */
  #starve(): void {
    const { cues, status } = this.#history;
    if (cues.at(-1)?.arrival.kind === "stop" && status !== undefined) {
      if (this.#cue && status !== 0) {
        this.#controls.log("here the recorded run was stopped from outside");
      }
      return this.#controls.powerOff(status);
    }
    this.#fail(
      status === undefined
        ? "the recording ends here, before its machine powered off"
        : "the replay waits for input that the recorded run never had",
    );
  }

  #fail(message: string): void {
    this.#failure ??= new Error(message);
    this.#controls.powerOff(ExitStatus.failed);
  }
}
