/** The cryptographic extension: its rows of the decode table. */

import type { Row } from "../code/mod.ts";

export const cryptoRows: Row[] = [];
