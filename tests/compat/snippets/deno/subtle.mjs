// crypto.subtle. The fixed keys and the signature in keys.json were made by Deno.
import keys from "./keys.json" with { type: "json" };
import { hex, show } from "../show.mjs";

const { subtle } = crypto;
const data = new TextEncoder().encode("some data that is longer than a block");
const bytes = (length, value = 1) => new Uint8Array(length).fill(value);

await show("digests", () => Promise.all(["SHA-1", "sha-256", { name: "SHA-384" }, "SHA-512"].map(async (name) => hex(await subtle.digest(name, data)))));
await show("unknown digest", () => subtle.digest("MD5", data));
await show("random", () => [crypto.getRandomValues(new Uint32Array(8)).some(Boolean), crypto.randomUUID().length]);
await show("random floats", () => crypto.getRandomValues(new Float64Array(1)));
await show("HMAC", async () => {
  const key = await subtle.importKey("raw", bytes(16), { name: "HMAC", hash: "SHA-256" }, true, ["sign", "verify"]);
  const signature = await subtle.sign("HMAC", key, data), { k, alg } = await subtle.exportKey("jwk", key);
  return [hex(signature), await subtle.verify("HMAC", key, signature, data), await subtle.verify("HMAC", key, bytes(32), data), key.algorithm.length, k, alg];
});
for (const algorithm of [{ name: "AES-GCM", iv: bytes(12), additionalData: bytes(3) }, { name: "AES-CBC", iv: bytes(16) }, { name: "AES-CTR", counter: bytes(16, 255), length: 64 }]) {
  const key = await subtle.importKey("raw", bytes(32), algorithm.name, false, ["encrypt", "decrypt"]);
  await show(algorithm.name, async () => {
    const sealed = await subtle.encrypt(algorithm, key, data);
    return [hex(sealed), hex(await subtle.decrypt(algorithm, key, sealed)) === hex(data)];
  });
  await show("tampered", async () => (await subtle.decrypt(algorithm, key, bytes(32))).byteLength);
  await show("not extractable", () => subtle.exportKey("raw", key));
}
await show("wrong usage", async () => subtle.encrypt({ name: "AES-GCM", iv: bytes(12) }, await subtle.generateKey({ name: "AES-GCM", length: 128 }, false, ["decrypt"]), data));
await show("derived and wrapped", async () => {
  const password = await subtle.importKey("raw", data, "PBKDF2", false, ["deriveKey"]);
  const wrapper = await subtle.deriveKey({ name: "PBKDF2", hash: "SHA-256", salt: bytes(8), iterations: 20 }, password, { name: "AES-KW", length: 256 }, true, ["wrapKey", "unwrapKey"]);
  const wrapped = await subtle.wrapKey("raw", wrapper, wrapper, "AES-KW");
  const back = await subtle.unwrapKey("raw", wrapped, wrapper, "AES-KW", "HKDF", false, ["deriveBits"]);
  return [hex(wrapped), hex(await subtle.deriveBits({ name: "HKDF", hash: "SHA-1", salt: bytes(1), info: bytes(1) }, back, 64))];
});

for (const { algorithm, secret, open, signature } of keys) {
  const usages = signature ? [["sign"], ["verify"]] : [["deriveBits"], []];
  await show(`${algorithm.name} ${algorithm.namedCurve}`, async () => {
    const privateKey = await subtle.importKey("pkcs8", Uint8Array.fromHex(secret), algorithm, true, usages[0]);
    const publicKey = await subtle.importKey("spki", Uint8Array.fromHex(open), algorithm, true, usages[1]);
    const jwk = await subtle.exportKey("jwk", publicKey);
    const again = await subtle.importKey("jwk", jwk, algorithm, true, usages[1]);
    const fresh = await subtle.generateKey(algorithm, false, usages.flat());
    const formats = [jwk.x, jwk.y, hex(await subtle.exportKey("spki", again)) === open, hex(await subtle.exportKey("pkcs8", privateKey)) === secret, hex(await subtle.exportKey("raw", publicKey))];
    if (!signature) {
      const agree = async (mine, theirs) => hex(await subtle.deriveBits({ ...algorithm, public: theirs }, mine, 256));
      return [formats, await agree(privateKey, publicKey), await agree(privateKey, fresh.publicKey) === await agree(fresh.privateKey, publicKey)];
    }
    const verify = (key, signed) => subtle.verify(algorithm, key, signed, data), mine = await subtle.sign(algorithm, privateKey, data);
    return [formats, await verify(publicKey, Uint8Array.fromHex(signature)), await verify(publicKey, mine), await verify(fresh.publicKey, mine)];
  });
}
await show("bad key", () => subtle.importKey("spki", bytes(40), { name: "ECDSA", namedCurve: "P-256" }, true, ["verify"]));
