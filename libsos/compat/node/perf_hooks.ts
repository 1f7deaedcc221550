// node:perf_hooks

import { absent } from "../support.ts";

export {
  Performance,
  performance,
  PerformanceEntry,
  PerformanceMark,
  PerformanceMeasure,
  PerformanceObserver,
} from "../web/performance.ts";

export const createHistogram = absent("perf_hooks.createHistogram");
export const monitorEventLoopDelay = absent("perf_hooks.monitorEventLoopDelay");
