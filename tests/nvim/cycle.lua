-- Shows two cycles of a counterexample in the code, clears them, and sees an edit clear them too.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")

t.open("Counter_i.imp")
local code = vim.api.nvim_get_current_buf()

local function hints()
  local labels = vim.tbl_map(function(hint)
    return hint.inlay_hint.label
  end, vim.lsp.inlay_hint.get({ bufnr = code }))
  return table.concat(labels, "; ")
end

local function wait_for(text)
  t.eventually("a hint says " .. text, function()
    return hints():find(text, 1, true)
  end)
end

vim.cmd("Balise verify")
t.eventually("the trace opens", function()
  return vim.endswith(vim.api.nvim_buf_get_name(0), "trace.txt")
end)
vim.cmd.wincmd("p")

vim.cmd("Balise cycle 0")
wait_for("count = 1")
assert(not hints():find("total"), hints())
vim.cmd("Balise cycle 2 Low")
wait_for("total = 3")
assert(not hints():find("count ="), hints())

vim.cmd("Balise cycle")
t.eventually("the command clears the hints", function()
  return hints() == ""
end)

vim.cmd("Balise cycle 1")
wait_for("count = 2")
t.go_to("40")
vim.cmd("normal! r5")
t.eventually("the edit clears the hints", function()
  return hints() == ""
end)
io.write("passed")
