-- For wrk: random byte ranges of one document.
--     wrk -s benches/ranges.lua URL -- DOCUMENT_LENGTH RANGE_LENGTH
-- luacheck: globals init request wrk

local requests, turn = {}, 0

function init(arguments)
  local total, length = tonumber(arguments[1]), tonumber(arguments[2])
  -- Made in advance, so that wrk is not the slower side.
  for i = 1, 200000 do
    local first = math.random(0, total - length)
    requests[i] = wrk.format(nil, nil, { Range = string.format("bytes=%.0f-%.0f", first, first + length - 1) })
  end
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end
