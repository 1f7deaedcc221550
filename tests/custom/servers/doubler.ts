import { handle, serve } from "libsos";
import { Doubler } from "./protocols.ts";

serve([handle(Doubler, { double: ({ value }) => ({ value: 2 * value }) })]);
