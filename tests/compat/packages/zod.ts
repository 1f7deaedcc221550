import { z } from "zod";

const User = z.object({ email: z.email(), tags: z.array(z.enum(["a", "b"])).default([]) });
console.log(User.parse({ email: "a@example.com" }), z.prettifyError(User.safeParse({ tags: [1] }).error!));
