-- In a system model: hovers a name, goes to its definition, misspells it and reads the error.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")
local file, use, hovered, defining = unpack(arg)

t.open(file)
t.go_to(use)
t.has(t.hover(), hovered)

local name, from = vim.fn.expand("<cword>"), vim.fn.getpos(".")
vim.lsp.buf.definition()
t.eventually("the cursor moves", function()
  return vim.fn.expand("%:t") ~= file or vim.fn.line(".") ~= from[2]
end)
assert(vim.fn.expand("%:t") == defining and vim.fn.expand("<cword>") == name, vim.fn.expand("%:t"))

t.open(file)
t.go_to(use)
vim.cmd("normal! izz")
t.eventually("the name is unknown", function()
  return #t.errors() > 0 and t.errors()[1].code == "unknown-name"
end)
assert(t.errors()[1].lnum == from[2] - 1, vim.inspect(t.errors()))
io.write("passed")
