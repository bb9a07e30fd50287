-- Opens what the server shows (a goal, a translation, a trace) beside the source.

local M = {}

---@param request lsp.ShowDocumentParams
---@param client_id integer
---@return lsp.ShowDocumentResult
function M.show(request, client_id)
  local client = vim.lsp.get_client_by_id(client_id)
  local buffer = vim.uri_to_bufnr(request.uri)
  vim.bo[buffer].autoread = true
  vim.cmd.checktime(buffer)
  if vim.fn.bufwinid(buffer) == -1 then
    vim.cmd("rightbelow vsplit")
  end
  local top = { line = 0, character = 0 }
  local location = { uri = request.uri, range = request.selection or { start = top, ["end"] = top } }
  local encoding = client and client.offset_encoding or "utf-16"
  ---@cast encoding "utf-8"|"utf-16"|"utf-32"
  return { success = vim.lsp.util.show_document(location, encoding, { reuse_win = true, focus = true }) }
end

return M
