import crypto from "node:crypto";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { hex, show } from "../show.mjs";

const hashes = ["md5", "sha1", "SHA256", "sha384", "sha512", "sha3-256", "ripemd160", "blake2b512"];
await show("hashes", () => hashes.map((name) => crypto.createHash(name).update("é").update("ff", "hex").digest("base64url")));
await show("copy", () => {
  const first = crypto.createHash("sha1").update("a");
  return [first.copy().update("b").digest("hex"), first.digest("hex")];
});
await show("twice", () => {
  const hash = crypto.createHash("md5");
  return [hash.digest(), hash.digest()];
});
await show("as a stream", async () => hex(await buffer(Readable.from(["a", "b"]).pipe(crypto.createHash("sha256")))));
await show("hmac", () => ["key", crypto.createSecretKey(Buffer.from("key"))].map((key) => crypto.createHmac("sha256", key).update("data").digest("hex")));
await show("derived", async () => [await promisify(crypto.pbkdf2)("pw", "salt", 50, 20, "sha512"), crypto.scryptSync("pw", "salt", 16, { N: 64 }), crypto.hkdfSync("sha256", "key", "salt", "info", 10)].map(hex));

const key = Buffer.alloc(32, 7), message = ["It is ", "a longer message é, in pieces", " of uneven size"];
for (const [name, iv] of [["aes-256-cbc", 16], ["aes-256-ecb", 0], ["aes-256-ctr", 16], ["aes-256-gcm", 12], ["aes-256-gcm", 16]]) {
  await show(`${name} ${iv}`, () => {
    const cipher = crypto.createCipheriv(name, key, Buffer.alloc(iv, 255));
    const decipher = crypto.createDecipheriv(name, key, Buffer.alloc(iv, 255));
    if (name.endsWith("gcm")) [cipher, decipher].forEach((each) => each.setAAD(Buffer.from("header")));
    const pieces = [...message.map((piece) => cipher.update(piece, "utf8", "hex")), cipher.final("hex")];
    const tag = name.endsWith("gcm") && cipher.getAuthTag();
    if (tag) decipher.setAuthTag(tag);
    return [pieces, tag && hex(tag), pieces.map((piece) => decipher.update(piece, "hex", "utf8")).join("") + decipher.final("utf8")];
  });
}
await show("wrong tag", () => crypto.createDecipheriv("aes-256-gcm", key, key).setAuthTag(Buffer.alloc(16)).final());
await show("no tag", () => crypto.createDecipheriv("aes-256-gcm", key, key).final());
await show("wrong key", () => crypto.createCipheriv("aes-128-cbc", key, Buffer.alloc(16)));
await show("wrong padding", () => {
  const decipher = crypto.createDecipheriv("aes-256-cbc", key, Buffer.alloc(16));
  return [decipher.update(Buffer.alloc(16)), decipher.final()];
});

await show("random", async () => [
  crypto.randomBytes(9000).length,
  crypto.randomBytes(16).equals(await promisify(crypto.randomBytes)(16)),
  /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/.test(crypto.randomUUID()),
  [...new Set(Array.from({ length: 300 }, () => crypto.randomInt(-1, 3)))].sort(),
  crypto.randomFillSync(Buffer.alloc(40), 4, 32).toString("hex").replace(/(?<=^.{8}).{64}/, "…"),
  crypto.timingSafeEqual(Buffer.from("ab"), Buffer.from("ac")),
]);
await show("uneven", () => crypto.timingSafeEqual(Buffer.from("a"), Buffer.from("ab")));
