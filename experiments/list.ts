// Every experiment, in the order of the manual.

import { aes } from "./aes.ts";
import { chains } from "./chains.ts";
import { bound } from "./bound.ts";
import { channels } from "./channels.ts";
import { contention } from "./contention.ts";
import { costs } from "./costs.ts";
import { criticality } from "./criticality.ts";
import { deadlines } from "./deadlines.ts";
import { echo } from "./echo.ts";
import { edf } from "./edf.ts";
import { edfCost } from "./edf_cost.ts";
import { fibers } from "./fibers.ts";
import { gangs } from "./gangs.ts";
import { latency } from "./latency.ts";
import { policies } from "./policies.ts";
import { potato } from "./potato.ts";
import { pthreads } from "./pthreads.ts";
import { queueing } from "./queueing.ts";
import { recursive } from "./recursive.ts";
import { replicas } from "./replicas.ts";
import { scaling } from "./scaling.ts";
import { senders } from "./senders.ts";
import { shootdown } from "./shootdown.ts";
import { specialiser } from "./specialiser.ts";
import { spinlock } from "./spinlock.ts";
import type { Experiment } from "./support/experiment.ts";
import { switching } from "./switching.ts";
import { throughput } from "./throughput.ts";
import { vmEcho } from "./vm_echo.ts";
import { vmExits } from "./vm_exits.ts";
import { vmLoads } from "./vm_loads.ts";
import { vmMessages } from "./vm_messages.ts";
import { vmSlices } from "./vm_slices.ts";
import { windows } from "./windows.ts";

export const EXPERIMENTS: Experiment[] = [
  windows,
  costs,
  echo,
  throughput,
  aes,
  policies,
  criticality,
  edf,
  edfCost,
  latency,
  bound,
  specialiser,
  queueing,
  chains,
  switching,
  potato,
  senders,
  recursive,
  pthreads,
  shootdown,
  scaling,
  replicas,
  gangs,
  spinlock,
  fibers,
  channels,
  deadlines,
  contention,
  vmExits,
  vmLoads,
  vmSlices,
  vmMessages,
  vmEcho,
];
