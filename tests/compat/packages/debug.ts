import createDebug from "debug";

createDebug.enable("app:*");
createDebug.inspectOpts.hideDate = true;
createDebug("app:db")("found %o in %d tables", { id: "a" }, 2);
createDebug("other")("hidden");
