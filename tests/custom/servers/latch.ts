import { handle, serve } from "libsos";
import { Latch } from "./protocols.ts";

const opened = Promise.withResolvers<void>();
serve([handle(Latch, { wait: () => opened.promise, open: () => opened.resolve() })]);
