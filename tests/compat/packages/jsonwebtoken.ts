import jwt from "jsonwebtoken";

const token = jwt.sign({ user: 7, iat: 1000 }, "secret", { algorithm: "HS384" });
console.log(token, jwt.verify(token, "secret"));
jwt.verify(token, "another", (error: Error) => console.log(error.message));
