import { connect, SYSTEM_CALLS } from "libsos";
import { Latch } from "./protocols.ts";

connect(Latch, SYSTEM_CALLS).open();
