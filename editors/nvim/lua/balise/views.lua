-- Opens what the server shows (a goal, a translation, a trace) beside the source, and keeps it up to date.

local M = {}

---Folds the remaining hypotheses in each window that shows this buffer, if it is a goal view.
---@param buffer integer
local function fold(buffer)
  if not vim.endswith(vim.api.nvim_buf_get_name(buffer), ".goal.txt") then
    return
  end
  for _, window in ipairs(vim.fn.win_findbuf(buffer)) do
    local options = vim.wo[window][0]
    options.foldexpr, options.foldtext = "v:lua.require'balise.views'.fold_level(v:lnum)", "getline(v:foldstart)"
    options.foldmethod, options.foldenable, options.foldlevel = "expr", true, 0
  end
end

---@param number integer
---@return string
function M.fold_level(number)
  local line = vim.fn.getline(number) --[[@as string]]
  if vim.startswith(line, "Other hypotheses") then
    return ">1"
  end
  return vim.startswith(line, " ") and "=" or "0"
end

---Reads a view again. Neovim by itself looks only when it regains focus.
---@param uri string
function M.reload(uri)
  local buffer = vim.uri_to_bufnr(uri)
  if vim.api.nvim_buf_is_loaded(buffer) and not vim.bo[buffer].modified then
    vim.bo[buffer].autoread = true
    vim.cmd.checktime(buffer)
  end
end

---@param request lsp.ShowDocumentParams
---@param client_id integer
---@return lsp.ShowDocumentResult
function M.show(request, client_id)
  local client = vim.lsp.get_client_by_id(client_id)
  local buffer = vim.uri_to_bufnr(request.uri)
  M.reload(request.uri)
  if vim.fn.bufwinid(buffer) == -1 then
    vim.cmd("rightbelow vsplit")
  end
  local top = { line = 0, character = 0 }
  local location = { uri = request.uri, range = request.selection or { start = top, ["end"] = top } }
  local encoding = client and client.offset_encoding or "utf-16"
  ---@cast encoding "utf-8"|"utf-16"|"utf-32"
  local success = vim.lsp.util.show_document(location, encoding, { reuse_win = true, focus = true })
  fold(buffer)
  return { success = success }
end

return M
