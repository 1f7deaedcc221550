import winston from "winston";

const filename = Deno.makeTempFileSync();
const file = new winston.transports.File({ filename });
const logger = winston.createLogger({ format: winston.format.json(), transports: [new winston.transports.Console(), file] });
logger.child({ request: 7 }).warn("slow", { milliseconds: 120 });
logger.debug("hidden");
await new Promise((resolve) => (file.on("finish", resolve), logger.end()));
console.log(Deno.readTextFileSync(filename));
Deno.removeSync(filename);
