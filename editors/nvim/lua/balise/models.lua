-- The models of each server, and their requirements.

local M = {}

---@class balise.Requirement
---@field name string
---@field kind string
---@field uri string
---@field range lsp.Range
---@field state "valid"|"falsified"|"indeterminate"|"waiting"|"queued"|"running"

---@class balise.Model
---@field name string
---@field files string[]
---@field state "waiting"|"queued"|"running"|"done"|"refused"
---@field message? string
---@field trial? string[]
---@field requirements balise.Requirement[]

---By the id of the client.
---@type table<integer, balise.Model[]?>
local models = {}

---The models that have a file which was edited after the server last spoke of them.
---@type table<balise.Model, boolean>
local edited = setmetatable({}, { __mode = "k" })

---@param client_id integer
---@param list balise.Model[]?
function M.update(client_id, list)
  models[client_id] = list
end

---@return balise.Model[]
function M.all()
  local all = {}
  for _, list in vim.spairs(models) do
    vim.list_extend(all, list or {})
  end
  return all
end

---The models that a buffer is part of.
---@param buffer integer
---@return balise.Model[]
function M.of(buffer)
  local name = vim.api.nvim_buf_get_name(buffer)
  return vim.tbl_filter(function(model)
    return vim.list_contains(vim.tbl_map(vim.uri_to_fname, model.files), name)
  end, M.all())
end

---Withdraws the verdicts that rest on a buffer. Tells whether there were any.
---@param buffer integer
---@return boolean
function M.note_edit(buffer)
  local is_news = false
  for _, model in ipairs(M.of(buffer)) do
    is_news = is_news or not edited[model]
    edited[model] = true
  end
  return is_news
end

---@param model balise.Model
---@return balise.Requirement[]
function M.requirements(model)
  return edited[model] and {} or model.requirements
end

---"Main_i", or "Main_i with environment.hll (trial)".
---@param model balise.Model
---@return string
function M.title(model)
  return model.trial and model.name .. " (trial)" or model.name
end

return M
