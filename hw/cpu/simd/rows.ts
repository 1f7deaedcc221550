/** Advanced SIMD: its rows of the decode table. */

import type { Row } from "../code/mod.ts";

export const simdRows: Row[] = [];
