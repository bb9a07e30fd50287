-- With one job, one goal runs and the others are queued, until the user cancels them all.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")
local proofs = require("balise.proofs")

vim.lsp.config("balise", { settings = { balise = { jobs = 1, timeout = 600 } } })
t.open("Empty.mch")
t.eventually("the empty file is checked", function()
  return #t.errors() > 0
end)
vim.cmd("Balise obligations")
vim.cmd.cclose()
t.has(vim.fn.getqflist()[1].text, "No open buffer has proof obligations")

t.open("Hard.mch")
t.eventually("only one goal runs", function()
  return proofs.status():find("^1 running, %d+ queued")
end)
vim.cmd("Balise cancel")
t.eventually("all wait", function()
  return proofs.status():find("^%d+ waiting")
end)
io.write("passed")
