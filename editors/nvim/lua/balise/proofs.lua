-- The obligations of each buffer, as signs, as a quickfix list and as a line for the status bar.

local M = {}

---@class balise.Obligation
---@field id string
---@field goal string
---@field range lsp.Range
---@field state "proved"|"refuted"|"unknown"|"running"|"waiting"

---@class balise.Obligations
---@field uri string
---@field version integer
---@field obligations balise.Obligation[]

local namespace = vim.api.nvim_create_namespace("balise")

---Worst first. Refuted and unknown goals get their signs as diagnostics.
local STATES = { "refuted", "unknown", "running", "waiting", "proved" }
---@type table<string, vim.api.keyset.set_extmark?>
local SIGNS = {
  running = { sign_text = "…", sign_hl_group = "DiagnosticInfo", priority = 7 },
  waiting = { sign_text = "·", sign_hl_group = "Comment", priority = 6 },
  proved = { sign_text = "✓", sign_hl_group = "DiagnosticOk", priority = 5 },
}

---@type table<integer, balise.Obligations>
local files = {}

---The obligations of a buffer, unless its text has changed since.
---@param buffer integer
---@return balise.Obligation[]
local function current(buffer)
  local file = files[buffer]
  return file and vim.lsp.util.buf_versions[buffer] == file.version and file.obligations or {}
end

---@param buffer integer
local function draw(buffer)
  vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  local last = vim.api.nvim_buf_line_count(buffer) - 1
  for _, obligation in ipairs(current(buffer)) do
    local sign = SIGNS[obligation.state]
    if sign then
      vim.api.nvim_buf_set_extmark(buffer, namespace, math.min(obligation.range.start.line, last), 0, sign)
    end
  end
end

---@param file balise.Obligations
function M.update(file)
  local buffer = vim.uri_to_bufnr(file.uri)
  if not vim.api.nvim_buf_is_loaded(buffer) then
    return
  end
  if not files[buffer] then
    vim.api.nvim_buf_attach(buffer, false, {
      on_lines = function()
        vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
      end,
      on_detach = function()
        files[buffer] = nil
      end,
    })
  end
  files[buffer] = file
  draw(buffer)
  vim.cmd.redrawstatus()
end

---"1 refuted, 12 proved", for the current buffer.
---@return string
function M.status()
  local counts, parts = {}, {}
  for _, obligation in ipairs(current(vim.api.nvim_get_current_buf())) do
    counts[obligation.state] = (counts[obligation.state] or 0) + 1
  end
  for _, state in ipairs(STATES) do
    if counts[state] then
      table.insert(parts, counts[state] .. " " .. state)
    end
  end
  return table.concat(parts, ", ")
end

---Lists the obligations of all buffers, worst first.
---@param encoding "utf-8"|"utf-16"|"utf-32"
function M.to_quickfix(encoding)
  local items = {}
  for _, state in ipairs(STATES) do
    for buffer in vim.spairs(files) do
      for _, obligation in ipairs(current(buffer)) do
        if obligation.state == state then
          local start = obligation.range.start
          local line = vim.api.nvim_buf_get_lines(buffer, start.line, start.line + 1, false)[1] or ""
          table.insert(items, {
            bufnr = buffer,
            lnum = start.line + 1,
            col = vim.str_byteindex(line, encoding, start.character, false) + 1,
            type = ({ refuted = "E", unknown = "W" })[state],
            text = ("%s %s: %s"):format(state, obligation.id, obligation.goal),
          })
        end
      end
    end
  end
  vim.fn.setqflist({}, " ", { title = "Proof obligations", items = items })
  vim.cmd.copen()
end

return M
