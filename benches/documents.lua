-- For wrk: random documents from a file of `ADDRESS LENGTH` lines, whole or a range of each.
--     wrk -s benches/documents.lua URL -- FILE RANGE_LENGTH    (0 for whole documents)
-- luacheck: globals init request wrk

local addresses, lengths, range = {}, {}, 0

function init(arguments)
  range = tonumber(arguments[2])
  for line in io.lines(arguments[1]) do
    local space = line:find(" ", 1, true)
    table.insert(addresses, line:sub(1, space - 1))
    table.insert(lengths, tonumber(line:sub(space + 1)))
  end
  math.randomseed(os.time())
end

function request()
  local pick = math.random(#addresses)
  if range == 0 then
    return wrk.format(nil, addresses[pick])
  end
  local first = math.random(0, math.max(lengths[pick] - range, 0))
  return wrk.format(nil, addresses[pick], { Range = string.format("bytes=%d-%d", first, first + range - 1) })
end
