// The entry of the translator's image. It runs in a realm of its own, which has only the language.

import type { Outcome, Translate } from "../../worker/image.ts";
import { translate } from "./translate.ts";

const translateText: Translate = (text, dialect, code, mappings = ""): Outcome =>
  translate(text, JSON.parse(dialect), code === undefined ? undefined : { code, mappings });

Object.assign(globalThis, { translate: translateText });
