// node:constants

import { constants } from "./fs/constants.ts";
import * as os from "./os.ts";

export default { ...constants, ...os.constants.errno, ...os.constants.signals };
