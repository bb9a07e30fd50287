-- A requirement keeps its error and its lens, whatever is opened or commented.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")

t.open("requirements.hll")
local requirements = vim.api.nvim_get_current_buf()

local function error_line()
  local found = vim.diagnostic.get(requirements, { severity = vim.diagnostic.severity.ERROR })[1]
  return found and found.lnum
end

local function lenses(buffer)
  local params = { textDocument = vim.lsp.util.make_text_document_params(buffer) }
  local client = vim.lsp.get_clients({ name = "balise" })[1]
  local answer = client:request_sync("textDocument/codeLens", params, 60000, buffer)
  return answer and answer.result or {}
end

t.eventually("SystReq is falsified", error_line)
local line = error_line()

t.open("environment.hll")
local offered = lenses(vim.api.nvim_get_current_buf())
vim.lsp.get_clients({ name = "balise" })[1]:exec_cmd(offered[#offered].command, { bufnr = 0 })
t.eventually("the trial is valid", function()
  return vim.inspect(lenses(requirements)):find("valid in the trial", 1, true)
end)
assert(error_line() == line)

vim.api.nvim_buf_set_lines(requirements, 0, 0, false, { "// A remark." })
t.has(vim.inspect(lenses(requirements)), "falsified")
t.eventually("the error moves", function()
  return error_line() == line + 1
end)
io.write("passed")
