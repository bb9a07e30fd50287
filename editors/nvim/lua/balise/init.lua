-- The subcommands of `:Balise`.

local M = {}

---@param command string
---@return fun(client: vim.lsp.Client)
local function on_server(command)
  return function(client)
    local cursor = vim.lsp.util.make_position_params(0, client.offset_encoding)
    local place = { uri = cursor.textDocument.uri, position = cursor.position }
    client:exec_cmd({ title = command, command = command, arguments = { place } })
  end
end

---@param client vim.lsp.Client
local function toggle_versions(client)
  local is_shown = vim.tbl_get(client.settings, "balise", "versionHints")
  client.settings = vim.tbl_deep_extend("force", client.settings, { balise = { versionHints = not is_shown } })
  client:notify("workspace/didChangeConfiguration", { settings = client.settings })
end

---These need a server.
---@type table<string, fun(client: vim.lsp.Client)>
local subcommands = {
  prove = on_server("balise.prove"),
  cancel = on_server("balise.cancel"),
  goal = on_server("balise.showGoal"),
  translate = on_server("balise.showTranslation"),
  verify = on_server("balise.verify"),
  trace = on_server("balise.showTrace"),
  diagram = on_server("balise.showDiagram"),
  versions = toggle_versions,
  obligations = function(client)
    require("balise.proofs").to_quickfix(client.offset_encoding == "utf-8" and "utf-8" or "utf-16")
  end,
}

---@param name string
function M.run(name)
  local client = vim.lsp.get_clients({ name = "balise", bufnr = 0 })[1]
  if name == "log" then
    -- It needs no server, since the log is wanted most when the server has stopped.
    require("balise.log").open()
  elseif not subcommands[name] then
    vim.notify("Balise: choose one of " .. table.concat(M.complete(""), ", "), vim.log.levels.ERROR)
  elseif not client then
    vim.notify("Balise is not attached to this buffer: see :checkhealth balise", vim.log.levels.ERROR)
  else
    subcommands[name](client)
  end
end

---@param typed string
---@return string[]
function M.complete(typed)
  local names = vim.tbl_filter(function(name)
    return vim.startswith(name, typed)
  end, { "log", unpack(vim.tbl_keys(subcommands)) })
  table.sort(names)
  return names
end

return M
