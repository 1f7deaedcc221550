-- Tables, strings, closures and integer arithmetic, for the bytecode interpreter.

local function tree(depth)
  if depth == 0 then return {} end
  return { tree(depth - 1), tree(depth - 1) }
end

local function size(node)
  return node[1] and 1 + size(node[1]) + size(node[2]) or 1
end

local function primes(limit)
  local composite, count = {}, 0
  for n = 2, limit do
    if not composite[n] then
      count = count + 1
      for multiple = n * n, limit, n do composite[multiple] = true end
    end
  end
  return count
end

local function words(count)
  local list, seen, distinct = {}, {}, 0
  for n = 1, count do list[n] = string.format("w%x", n * 7919 % 4001) end
  table.sort(list)
  for word in table.concat(list, " "):gmatch("%w+") do
    if not seen[word] then seen[word], distinct = true, distinct + 1 end
  end
  return distinct
end

local function collatz(limit)
  local steps = 0
  for n = 1, limit do
    local value = n
    while value ~= 1 do
      value = value % 2 == 0 and value // 2 or 3 * value + 1
      steps = steps + 1
    end
  end
  return steps
end

local total = 0
for _ = 1, tonumber(arg[1]) do
  total = total + size(tree(13)) + primes(50000) + words(5000) + collatz(3000)
end
print(total)
