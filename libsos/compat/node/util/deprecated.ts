// What Node has deprecated in `util`, and older packages still use.

import { port } from "../../../worker/port.ts";
import { builtin } from "../../support.ts";

type Test = (value: unknown) => boolean;

const ofType = (type: string): Test => (value) => `${typeof value}` === type;

export const _extend = Object.assign;
export const { isArray } = Array;
export const isBoolean = ofType("boolean");
export const isFunction = ofType("function");
export const isNumber = ofType("number");
export const isString = ofType("string");
export const isSymbol = ofType("symbol");
export const isUndefined = ofType("undefined");
export const isNull: Test = (value) => value === null;
export const isNullOrUndefined: Test = (value) => value === null || value === undefined;
export const isObject: Test = (value) => typeof value === "object" && value !== null;
export const isPrimitive: Test = (value) => Object(value) !== value;
export const isDate: Test = (value) => port.is("Date", value);
export const isRegExp: Test = (value) => port.is("RegExp", value);
export const isError: Test = (value) => value instanceof Error;
export const isBuffer: Test = (value) => builtin("buffer").Buffer.isBuffer(value);
