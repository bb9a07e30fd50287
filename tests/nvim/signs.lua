-- A project is checked before any file is opened. Its requirements have signs, and stand in the list and the status.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")
local proofs = require("balise.proofs")

local function ticks()
  local marks = vim.api.nvim_buf_get_extmarks(0, vim.api.nvim_create_namespace("balise"), 0, -1, { details = true })
  return vim.tbl_filter(function(mark)
    return vim.trim(mark[4].sign_text) == "✓"
  end, marks)
end

local function listed()
  vim.cmd("Balise obligations")
  vim.cmd.cclose()
  return vim.fn.getqflist()
end

vim.api.nvim_exec_autocmds("VimEnter", {})
t.eventually("the requirement fails with no file open", function()
  return vim.inspect(vim.diagnostic.get()):find("SystReq") and listed()[1].text:find("^falsified SystReq in ")
end)
vim.cmd.cfirst()
assert(vim.fn.expand("%:t") == "requirements.hll" and vim.trim(vim.api.nvim_get_current_line()) == "SystReq;")
t.eventually("the status line counts it", function()
  return proofs.status() == "1 falsified"
end)
assert(#vim.lsp.get_clients() == 1, "the file joins the server that is running")

t.open("environment.hll")
t.go_to("c_segment_length")
t.hover()
t.has(listed()[1].text, "falsified SystReq")
vim.cmd("Balise try")
t.eventually("the trial is valid", function()
  return proofs.model_status():find("environment.hll (trial): 1 valid", 1, true)
end)

local latch = { "Declarations:", "  bool on;", "Definitions:", "  on := true, on;", "Proof Obligations:", "  on;" }
vim.fn.mkdir("latch")
vim.fn.writefile(latch, "latch/latch.hll")
t.open("latch/latch.hll")
t.eventually("the requirement has a tick", function()
  return #ticks() == 1 and ticks()[1][2] == 5 and proofs.status() == "1 valid"
end)
vim.fn.append(0, "// A comment.")
assert(#ticks() == 0 and proofs.status() == "", "an edit withdraws the verdict at once")
t.eventually("the tick comes back, a line lower", function()
  return #ticks() == 1 and ticks()[1][2] == 6
end)
vim.fn.setline(1, "// Another comment.")
vim.fn.setline(1, "// A comment.")
t.eventually("the tick comes back, though the text is as it was", function()
  return #ticks() == 1
end)
vim.cmd("%substitute/true, on/true, \\~on/")
t.eventually("the requirement fails", function()
  return proofs.status() == "1 falsified" and #ticks() == 0
end)
io.write("passed")
