-- Shows the server's log. Neovim keeps what a server writes to standard error in its own LSP log, as quoted strings
-- among the entries of every other server.

local M = {}

local NAME = "balise://log"
local ESCAPES = { n = "\n", r = "\r", t = "\t", ["\\"] = "\\", ['"'] = '"', ["'"] = "'" }

---Undoes `vim.inspect` for a string. A rare control character keeps its escape.
---@param quoted string
---@return string
local function unquote(quoted)
  return (quoted:sub(2, -2):gsub("\\(.)", ESCAPES))
end

---@param path string Neovim's LSP log.
---@return string
local function server_output(path)
  local config = vim.tbl_get(vim.lsp.config --[[@as table]], "balise") ---@type vim.lsp.Config?
  local command = config and config.cmd
  local server = type(command) == "table" and command[1] or "balise"
  local marker = ('\t"rpc"\t%s\t"stderr"\t'):format(vim.inspect(server))
  local chunks = {}
  for _, entry in ipairs(vim.fn.filereadable(path) == 1 and vim.fn.readfile(path) or {}) do
    local _, last = entry:find(marker, 1, true)
    if last then
      table.insert(chunks, unquote(entry:sub(last + 1)))
    end
  end
  return table.concat(chunks)
end

---Opens the log at its end, or brings it up to date if it is open.
function M.open()
  local path = vim.lsp.log.get_filename()
  local text = server_output(path)
  if text == "" then
    text = "Balise has written nothing to " .. path .. ". To turn its log on, see :help balise-log"
  end
  local buffer = vim.fn.bufadd(NAME)
  vim.bo[buffer].buftype = "nofile"
  vim.bo[buffer].swapfile = false
  vim.fn.bufload(buffer)
  vim.api.nvim_buf_set_lines(buffer, 0, -1, false, vim.split(text, "\n", { trimempty = true }))
  if vim.fn.win_gotoid(vim.fn.bufwinid(buffer)) == 0 then
    vim.api.nvim_open_win(buffer, true, { split = "below" })
  end
  vim.api.nvim_win_set_cursor(0, { vim.api.nvim_buf_line_count(buffer), 0 })
end

return M
