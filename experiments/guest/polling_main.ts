// The main module of the polling monitor. The change must be loaded before the monitor starts.

import "./polling_monitor.ts";
import "../../servers/vmm/main.ts";
