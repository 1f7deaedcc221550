const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode("hello"));
console.log(Buffer.from(digest).toString("hex"), crypto.randomUUID().length, Buffer.from("hi"));
