// A program that answers HTTP by calling the counter server.

import { jsonApi } from "libsos/program/http.ts";
import { Counter } from "../protocol.ts";

export default jsonApi(Counter);
