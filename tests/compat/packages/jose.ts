import { EncryptJWT, generateKeyPair, jwtDecrypt, jwtVerify, SignJWT } from "jose";

const { publicKey, privateKey } = await generateKeyPair("ES256");
const signed = await new SignJWT({ user: 7 }).setProtectedHeader({ alg: "ES256" }).sign(privateKey);
const secret = new Uint8Array(32);
const sealed = await new EncryptJWT({ user: 8 }).setProtectedHeader({ alg: "A256KW", enc: "A128CBC-HS256" }).encrypt(secret);
console.log((await jwtVerify(signed, publicKey)).payload, (await jwtDecrypt(sealed, secret)).payload);
