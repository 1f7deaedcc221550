import Ajv from "ajv";

const validate = new Ajv({ allErrors: true, useDefaults: true }).compile({
  type: "object",
  properties: { name: { type: "string", pattern: "^[A-Z]" }, age: { type: "integer", default: 1 } },
  required: ["name"],
  additionalProperties: false,
});
const good = { name: "Ada" };
console.log(validate(good), good, validate({ name: "x", age: 1.5, more: 1 }), validate.errors);
