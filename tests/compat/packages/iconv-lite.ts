import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import iconv from "iconv-lite";

const bytes = iconv.encode("日本語", "shift_jis");
console.log(bytes, iconv.decode(iconv.encode("Привет", "win1251"), "koi8-r"));
console.log(await text(Readable.from([bytes.subarray(0, 3), bytes.subarray(3)]).pipe(iconv.decodeStream("shift_jis"))));
