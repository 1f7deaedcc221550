// Prints results in a form that is the same in every runtime.

function plain(_key, value) {
  if (value === undefined || typeof value === "bigint" || typeof value === "symbol") {
    return `<${String(value)}>`;
  }
  if (value instanceof ArrayBuffer) return [...new Uint8Array(value)];
  if (value instanceof Uint8Array || value instanceof Set || value instanceof Map) return [...value];
  if (value instanceof Error) return `${value.name} ${value.code ?? ""}`;
  return value;
}

/** Prints what `action` gives, or the name and the code of what it throws. */
export async function show(label, action) {
  let result;
  try {
    result = await action();
  } catch (error) {
    result = { threw: error };
  }
  console.log(`${label}: ${JSON.stringify(result, plain)}`);
}

/** The same, for an action whose error's message should be the same too. */
export function showFailure(label, action) {
  return show(label, async () => {
    try {
      return await action();
    } catch (error) {
      return [error.name, error.code, error.message];
    }
  });
}

export const hex = (bytes) =>
  Array.from(new Uint8Array(bytes), (byte) => byte.toString(16).padStart(2, "0")).join("");
