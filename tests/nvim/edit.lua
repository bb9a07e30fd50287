-- Hovers a statement, breaks it without saving, reads the error, and undoes the edit.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")
local file, old, new, version, value = unpack(arg)

t.open(file)
t.eventually("all is proved", t.all_proved)
t.go_to(old)
t.has(t.translated_hover(), "writes `" .. version)

local line = vim.fn.line(".")
vim.cmd("substitute/\\V" .. old .. "/" .. new .. "/")
t.eventually("the edit is refuted", function()
  return #t.errors() > 0
end)
local failure = t.errors()[1]
assert(vim.bo.modified and failure.code == "refuted-obligation" and failure.lnum == line - 1, vim.inspect(failure))
t.has(failure.message, value)

t.eventually("the status line shows it", function()
  return require("balise.proofs").status():find("refuted")
end)
vim.cmd("Balise obligations")
t.has(vim.fn.getqflist()[1].text, "refuted")
vim.cmd.cclose()

vim.cmd.undo()
t.eventually("the error clears", t.all_proved)
io.write("passed")
