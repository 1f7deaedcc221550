// The headers in include/ that are made from the ABI. Running this file writes them again.

import * as buffer from "../../libsos/abi/buffer.ts";
import { Dispatcher, MAX_GRACE, Preemption } from "../../libsos/abi/dispatcher.ts";
import { FaultKind, Faults } from "../../libsos/abi/faults.ts";
import * as objects from "../../libsos/abi/objects.ts";
import { describe } from "../../libsos/abi/protocol.ts";
import { PagerFaults } from "../../libsos/protocol/pager.ts";
import { ProcessKernel } from "../../libsos/protocol/process.ts";
import { Edf, Timeouts } from "../../libsos/protocol/scheduling.ts";
import { Timer } from "../../libsos/protocol/timer.ts";
import { cHeader, protocolsOf, snakeCase } from "./header.ts";

function defines(prefix: string, values: Record<string, unknown>): string[] {
  const numbers = Object.entries(values).filter(([, value]) => typeof value === "number");
  return [
    "",
    ...numbers.map(([name, value]) => `#define ${prefix}${snakeCase(name).toUpperCase()} ${value}`),
  ];
}

function abiHeader(): string {
  const { PAGE_SIZE, MAX_WORDS, NO_CAP, SYSTEM_CALLS } = buffer;
  return [
    "/* Generated from libsos/abi, which explains each of these. */",
    "#pragma once",
    ...defines("SOS_", { PAGE_SIZE, MAX_WORDS, NO_CAP, SYSTEM_CALLS, ...objects }),
    ...defines("SOS_KERNEL_", buffer.Syscall),
    ...defines("SOS_DELIVERY_", buffer.Delivery),
    ...defines("SOS_LABEL_", buffer.Label),
    ...defines("SOS_RIGHTS_", buffer.Rights),
    ...defines("SOS_PAGE_", buffer.PageRights),
    ...defines("SOS_REGISTER_IMAGE_", buffer.RegisterImage),
    ...defines("SOS_FAULT_", FaultKind),
    ...defines("SOS_DISPATCHER_", Dispatcher),
    ...defines("SOS_PREEMPTION_", { ...Preemption, MAX_GRACE }),
    "",
  ].join("\n");
}

/** The text that each generated header should have. */
export function generatedHeaders(): Map<URL, string> {
  const kernel = cHeader([...protocolsOf(objects), Faults].map(describe), "sos_", []);
  const served = [Timeouts, Edf, PagerFaults].map(describe);
  const servers = cHeader([...[Timer, ProcessKernel].map(describe), ...served], "sos_", served);
  return new Map([
    [new URL("../../libsos/c/include/sos/abi.h", import.meta.url), abiHeader()],
    [new URL("../../libsos/c/include/sos/kernel.h", import.meta.url), kernel],
    [new URL("../../libsos/c/include/sos/protocols.h", import.meta.url), servers],
  ]);
}

if (import.meta.main) {
  for (const [file, text] of generatedHeaders()) await Deno.writeTextFile(file, text);
}
