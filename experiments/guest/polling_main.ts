import "./polling_monitor.ts";
import "../../servers/vmm/main.ts";
