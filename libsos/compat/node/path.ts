// node:path, from a library that is Node's own code.

import { posix as libraryPosix, win32 as libraryWin32 } from "path-unified";
import { absent } from "../support.ts";

const matchesGlob = absent("path.matchesGlob");
const posix = { ...libraryPosix, matchesGlob };
const win32 = { ...libraryWin32, matchesGlob };
Object.assign(win32, { posix, win32 });

export default Object.assign(posix, { posix, win32 });
