-- Numbers, strings, tables, coroutines, errors and files.
local function fibonacci(n) return n < 2 and n or fibonacci(n - 1) + fibonacci(n - 2) end
print(fibonacci(24), 7 // 2, 2 ^ 0.5, math.maxinteger + 1 == math.mininteger)
print(string.format("%.17g %.17g %a", math.sin(1), math.exp(10), 1 / 3))

local words = {}
for i = 1, 20000 do words[i] = string.format("%05x", i * 2654435761 % 1048573) end
table.sort(words)
print(words[1], words[#words], select(2, table.concat(words):gsub("a%d", "")))

local squares = coroutine.wrap(function() for i = 1, 3 do coroutine.yield(i * i) end end)
print(squares(), squares(), squares(), pcall(error, "caught"))
print(utf8.char(233, 8364), os.date("!%F %T", 1e9), io.open("missing"))

local file = assert(io.open("lua.txt", "w+"))
file:write(table.concat(words, "\n"))
print(file:seek("set", 6), file:read("l"), file:seek("end"), file:close(), os.remove("lua.txt"))
print(io.popen("echo from a child"):read("a"), os.execute("exit 3"))
os.exit(5)
