/**
 * Publishes a protocol as JSON over HTTP. docs/services.md is the manual.
 *
 * ```ts ignore
 * import { jsonApi } from "libsos/program/http.ts";
 *
 * export default jsonApi(Counter);
 * ```
 *
 * @module
 */

export { jsonApi, type JsonApiOptions } from "../gateway/json_api.ts";
