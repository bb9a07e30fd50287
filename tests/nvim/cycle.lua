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
local trace = vim.api.nvim_get_current_buf()
t.has(t.text_of(trace), "Model: Counter_i")
assert(vim.api.nvim_get_current_line():match("^%s*step") and vim.fn.expand("<cword>") == "2")

vim.cmd("Balise cycle 0")
wait_for("count = 1")
vim.cmd.wincmd("p")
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
t.go_to("total := 3")
vim.cmd("normal! f3r2")
t.eventually("the view follows", function()
  return t.text_of(trace):find("no property is falsified", 1, true)
end)
io.write("passed")
