// Every experiment, in the order of the manual.

import { aes } from "./aes.ts";
import { criticality } from "./criticality.ts";
import { echo } from "./echo.ts";
import { edf } from "./edf.ts";
import { latency } from "./latency.ts";
import { policies } from "./policies.ts";
import { queueing } from "./queueing.ts";
import { recursive } from "./recursive.ts";
import type { Experiment } from "./support/experiment.ts";
import { switching } from "./switching.ts";
import { throughput } from "./throughput.ts";
import { windows } from "./windows.ts";

export const EXPERIMENTS: Experiment[] = [
  windows,
  echo,
  throughput,
  aes,
  policies,
  criticality,
  edf,
  latency,
  queueing,
  switching,
  recursive,
];
