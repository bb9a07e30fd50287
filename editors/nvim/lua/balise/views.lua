-- Opens what the server shows (a goal, a translation, a trace) beside the source, and keeps it up to date.

local M = {}

---@type table<integer, boolean?>
local watched = {}

---Reads a view again whenever the server writes it. Neovim by itself looks only when it regains focus.
---@param buffer integer
local function watch(buffer)
  local watcher = not watched[buffer] and vim.uv.new_fs_event()
  if not watcher then
    return
  end
  watched[buffer] = true
  local reload = vim.schedule_wrap(function()
    local is_there = vim.api.nvim_buf_is_loaded(buffer) and vim.uv.fs_stat(vim.api.nvim_buf_get_name(buffer))
    if is_there and not vim.bo[buffer].modified then
      vim.cmd.checktime(buffer)
    end
  end)
  -- The server replaces the file, so it is the folder that must be watched.
  watcher:start(vim.fs.dirname(vim.api.nvim_buf_get_name(buffer)), {}, reload)
  vim.api.nvim_create_autocmd("BufWipeout", {
    buffer = buffer,
    callback = function()
      watched[buffer] = nil
      watcher:close()
    end,
  })
end

---@param request lsp.ShowDocumentParams
---@param client_id integer
---@return lsp.ShowDocumentResult
function M.show(request, client_id)
  local client = vim.lsp.get_client_by_id(client_id)
  local buffer = vim.uri_to_bufnr(request.uri)
  vim.bo[buffer].autoread = true
  vim.cmd.checktime(buffer)
  watch(buffer)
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
