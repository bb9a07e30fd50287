local extension = {}
for ending, filetype in pairs({ mch = "b", ref = "b", imp = "b", hll = "hll", eventb = "eventb", astd = "astd" }) do
  extension[ending], extension[ending:upper()] = filetype, filetype
end

---Other languages use `.sys` and `.def` too, so these are B only if they have its keyword.
---@param keyword string
---@param otherwise string
---@return fun(path: string, buffer: integer?): string
local function b_if_it_has(keyword, otherwise)
  return function(_, buffer)
    local lines = buffer and buffer > 0 and vim.api.nvim_buf_get_lines(buffer, 0, 200, false) or {}
    local text = table.concat(lines, "\n")
    return (text == "" or text:find("%f[%w]" .. keyword .. "%f[%W]")) and "b" or otherwise
  end
end
extension.sys, extension.def = b_if_it_has("SYSTEM", "bat"), b_if_it_has("DEFINITIONS", "def")
extension.SYS, extension.DEF = extension.sys, extension.def

vim.filetype.add({ extension = extension })
