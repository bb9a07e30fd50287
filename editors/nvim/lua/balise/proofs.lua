-- Obligations and requirements, as signs, as a quickfix list and as text for the status line.

local models = require("balise.models")

local M = {}

---@class balise.Obligation
---@field id string
---@field goal string
---@field range lsp.Range
---@field state "proved"|"refuted"|"unknown"|"running"|"waiting"
---@field isQueued? boolean

---@class balise.Obligations
---@field uri string
---@field version integer
---@field obligations balise.Obligation[]

---An obligation or a requirement.
---@class balise.Entry
---@field uri string
---@field range lsp.Range
---@field state string
---@field text string

local namespace = vim.api.nvim_create_namespace("balise")

---Worst first.
local STATES = { "refuted", "falsified", "unknown", "indeterminate", "running", "queued", "waiting", "proved", "valid" }
---The states that get their signs as diagnostics, with their type in the quickfix list.
---@type table<string, string?>
local FAILURES = { refuted = "E", falsified = "E", unknown = "W", indeterminate = "W" }
---@type table<string, vim.api.keyset.set_extmark?>
local SIGNS = {
  running = { sign_text = "…", sign_hl_group = "DiagnosticInfo", priority = 8 },
  queued = { sign_text = "○", sign_hl_group = "Comment", priority = 7 },
  waiting = { sign_text = "·", sign_hl_group = "Comment", priority = 6 },
  proved = { sign_text = "✓", sign_hl_group = "DiagnosticOk", priority = 5 },
  valid = { sign_text = "✓", sign_hl_group = "DiagnosticOk", priority = 5 },
}

---@type table<integer, balise.Obligations?>
local files = {}
---The buffers whose edits are followed.
---@type table<integer, boolean?>
local followed = {}

---The obligations of a buffer, unless its text has changed since.
---@param buffer integer
---@return balise.Entry[]
local function obligations_in(buffer)
  local file = files[buffer]
  if not file or vim.lsp.util.buf_versions[buffer] ~= file.version then
    return {}
  end
  return vim.tbl_map(function(obligation)
    local state = obligation.isQueued and "queued" or obligation.state
    return { uri = file.uri, range = obligation.range, state = state, text = obligation.id .. ": " .. obligation.goal }
  end, file.obligations)
end

---@param chosen balise.Model[]
---@return balise.Entry[]
local function requirements_of(chosen)
  local entries = {}
  for _, model in ipairs(chosen) do
    for _, it in ipairs(models.requirements(model)) do
      local text = it.name .. " in " .. models.title(model)
      table.insert(entries, { uri = it.uri, range = it.range, state = it.state, text = text })
    end
  end
  return entries
end

---What stands in a buffer.
---@param buffer integer
---@return balise.Entry[]
local function entries_in(buffer)
  local name = vim.api.nvim_buf_get_name(buffer)
  local own = vim.tbl_filter(function(entry)
    return vim.uri_to_fname(entry.uri) == name
  end, vim.bo[buffer].filetype == "hll" and requirements_of(models.all()) or {})
  return vim.list_extend(own, obligations_in(buffer))
end

---@param buffer integer
local function draw(buffer)
  vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  local last = vim.api.nvim_buf_line_count(buffer) - 1
  for _, entry in ipairs(entries_in(buffer)) do
    local sign = SIGNS[entry.state]
    if sign then
      vim.api.nvim_buf_set_extmark(buffer, namespace, math.min(entry.range.start.line, last), 0, sign)
    end
  end
end

local function draw_requirements()
  for buffer in pairs(followed) do
    if vim.bo[buffer].filetype == "hll" then
      draw(buffer)
    end
  end
  vim.cmd("redrawstatus!")
end

---Shows the signs of a buffer, and withdraws them at each edit.
---@param buffer integer
function M.follow(buffer)
  if not followed[buffer] then
    followed[buffer] = vim.api.nvim_buf_attach(buffer, false, {
      on_lines = function()
        vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
        if models.note_edit(buffer) then
          vim.schedule(draw_requirements)
        end
      end,
      on_detach = function()
        files[buffer], followed[buffer] = nil, nil
      end,
    })
  end
  draw(buffer)
end

---@param file balise.Obligations
function M.update(file)
  local buffer = vim.uri_to_bufnr(file.uri)
  if vim.api.nvim_buf_is_loaded(buffer) then
    files[buffer] = file
    M.follow(buffer)
    vim.cmd.redrawstatus()
  end
end

---@param client_id integer
---@param list balise.Model[]?
function M.update_models(client_id, list)
  models.update(client_id, list)
  draw_requirements()
end

---@param entries balise.Entry[]
---@return string
local function tally(entries)
  local counts, parts = {}, {}
  for _, entry in ipairs(entries) do
    counts[entry.state] = (counts[entry.state] or 0) + 1
  end
  for _, state in ipairs(STATES) do
    if counts[state] then
      table.insert(parts, counts[state] .. " " .. state)
    end
  end
  return table.concat(parts, ", ")
end

---"1 refuted, 12 proved", for what stands in the current buffer.
---@return string
function M.status()
  return tally(entries_in(vim.api.nvim_get_current_buf()))
end

---"Main_i: 1 falsified, 2 valid", for the models that the current buffer is part of.
---@return string
function M.model_status()
  local parts = {}
  for _, model in ipairs(models.of(vim.api.nvim_get_current_buf())) do
    local counts = model.state == "refused" and "not checked" or tally(requirements_of({ model }))
    if counts ~= "" then
      table.insert(parts, models.title(model) .. ": " .. counts)
    end
  end
  return table.concat(parts, "; ")
end

---Lists the requirements of all models and the obligations of all buffers, worst first.
---@param encoding "utf-8"|"utf-16"|"utf-32"
function M.to_quickfix(encoding)
  local entries, items = {}, {}
  for buffer in vim.spairs(files) do
    vim.list_extend(entries, obligations_in(buffer))
  end
  vim.list_extend(entries, requirements_of(models.all()))
  for _, state in ipairs(STATES) do
    for _, entry in ipairs(entries) do
      if entry.state == state then
        local item = vim.lsp.util.locations_to_items({ { uri = entry.uri, range = entry.range } }, encoding)[1]
        local text = state .. " " .. entry.text
        table.insert(items, vim.tbl_extend("force", item or {}, { type = FAILURES[state], text = text }))
      end
    end
  end
  for _, model in ipairs(models.all()) do
    if model.message then
      table.insert(items, { text = models.title(model) .. ": " .. model.message })
    end
  end
  if #items == 0 then
    items = { { text = "No open buffer has proof obligations, and no model has requirements." } }
  end
  vim.fn.setqflist({}, " ", { title = "Obligations and requirements", items = items })
  vim.cmd.copen()
end

return M
