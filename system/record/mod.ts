// Makes the gate of a machine under the virtual clock, with a journal if it records or replays.

import type { SerialWire } from "../../hw/devices/serial_wire.ts";
import { defaultSystem } from "../default.ts";
import type { MachineOptions, Settings, Streams } from "../options.ts";
import { UsageError } from "../units.ts";
import { type Header, RecordingReader, RecordingWriter } from "./format.ts";
import { Gate } from "./gate.ts";
import { byLines } from "./lines.ts";
import { Recorder } from "./recorder.ts";
import { Replayer } from "./replayer.ts";
import { exactVersion } from "./version.ts";

interface Gated {
  gate: Gate;
  settings: Settings;
  bootFiles: MachineOptions["bootFiles"];
}

const NOWHERE: Streams["stdout"] = { writeSync: (bytes) => bytes.length };

/** The recorded settings, except for those that `options` gives. */
function settingsOfReplay(header: Header, options: MachineOptions, given: Settings): Settings {
  const isGiven = (name: string): boolean =>
    name === "env"
      ? Object.keys(options.env ?? {}).length > 0
      : options[name as keyof MachineOptions] !== undefined;
  const changes = Object.fromEntries(Object.entries(given).filter(([name]) => isGiven(name)));
  const settings: Settings = { ...header.settings, ...changes };
  // Whether the replay's own descriptors are terminals is no part of the run.
  const stdio = header.settings.init?.stdio;
  if (settings.init && stdio) settings.init = { ...settings.init, stdio };
  const streams = given.streams ?? { stdout: NOWHERE, stderr: NOWHERE };
  return { ...settings, streams: header.streams ? streams : undefined };
}

async function replay(
  options: MachineOptions,
  settings: Settings,
  wire: SerialWire,
): Promise<Gated> {
  const file = new RecordingReader(options.replay!);
  const { header } = file;
  if (header.custom && !options.system) {
    throw new UsageError(`--replay: ${options.replay} was recorded with --system; give that again`);
  }
  const journal = header.sos === exactVersion()
    ? new Replayer(file)
    : new (await import("./input/replayer.ts")).InputReplayer(file);
  return {
    gate: new Gate({ wire, line: header.console, journal }),
    settings: settingsOfReplay(header, options, settings),
    bootFiles: { ...header.bootFiles, ...options.bootFiles },
  };
}

export async function openGate(
  options: MachineOptions,
  given: Settings,
  wire: SerialWire,
): Promise<Gated> {
  if (options.replay !== undefined) return await replay(options, given, wire);
  const { streams, timeout: _, ...kept } = given;
  const { record, bootFiles = {} } = options;
  const { interactive, window, clearToSend } = wire;
  const line = { interactive, window, clearToSend };
  const custom = (options.system ?? defaultSystem) !== defaultSystem;
  const header = {
    settings: kept,
    streams: streams !== undefined,
    console: line,
    custom,
    bootFiles,
  };
  const journal = record === undefined
    ? undefined
    : new Recorder(new RecordingWriter(record, { sos: exactVersion(), ...header }));
  const gate = new Gate({ wire, line, journal, paced: interactive && options.clock === undefined });
  if (!streams?.stdin) return { gate, settings: given, bootFiles };
  const settings = { ...given, streams: { ...streams, stdin: byLines(streams.stdin) } };
  return { gate, settings, bootFiles };
}
