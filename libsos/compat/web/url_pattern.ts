// `URLPattern`, from a library.

export { URLPattern } from "urlpattern-polyfill/urlpattern";
