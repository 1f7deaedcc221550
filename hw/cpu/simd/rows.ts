/** Advanced SIMD: its rows of the decode table. */

import type { Row } from "../code/mod.ts";
import { byElementRows } from "./by_element.ts";
import { floatLaneRows } from "./float_lanes.ts";
import { moveRows } from "./moves.ts";
import { shiftRows } from "./shifts.ts";
import { structureRows } from "./structures.ts";
import { threeDifferentRows } from "./three_different.ts";
import { threeSameRows } from "./three_same.ts";
import { twoRegisterRows } from "./two_register.ts";

export const simdRows: Row[] = [
  ...threeSameRows,
  ...threeDifferentRows,
  ...twoRegisterRows,
  ...shiftRows,
  ...byElementRows,
  ...moveRows,
  ...structureRows,
  ...floatLaneRows,
];
