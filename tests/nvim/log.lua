-- Reads the log, which is empty until the setting turns it on.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")

vim.cmd("Balise log")
t.has(t.text_of(0), "Balise has written nothing")
vim.cmd("help balise-log")
vim.cmd("new | only")

vim.lsp.config("balise", { settings = { balise = { log = "info" } } })
t.open("Gate.mch")
t.eventually("all is proved", t.all_proved)
t.go_to("width")
t.hover()
t.eventually("the log has the request", function()
  vim.cmd("Balise log")
  return t.text_of(0):find('request{method="textDocument/hover"', 1, true)
end)
assert(t.text_of(0):find("\n[^\n]*INFO[^\n]*\n"), "each entry has a line")
assert(#vim.api.nvim_list_wins() == 2, "the log has one window")
io.write("passed")
