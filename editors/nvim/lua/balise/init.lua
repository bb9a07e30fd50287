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

---Takes the number of a cycle, and perhaps the name of a property. Without them it clears the values.
---@param client vim.lsp.Client
---@param words string
local function show_cycle(client, words)
  local number, property = words:match("^(%d+)%s*(.*)$")
  if words ~= "" and not number then
    vim.notify("Balise: give the number of a cycle, as in :Balise cycle 0", vim.log.levels.ERROR)
    return
  end
  local target = { uri = vim.uri_from_bufnr(0), cycle = tonumber(number) }
  target.property = property ~= "" and property or nil
  client:exec_cmd({ title = "Show a cycle", command = "balise.showCycle", arguments = { target } })
end

---These need a server.
---@type table<string, fun(client: vim.lsp.Client, words: string)>
local subcommands = {
  prove = on_server("balise.prove"),
  cancel = on_server("balise.cancel"),
  goal = on_server("balise.showGoal"),
  translate = on_server("balise.showTranslation"),
  verify = on_server("balise.verify"),
  try = on_server("balise.tryConstraints"),
  trace = on_server("balise.showTrace"),
  cycle = show_cycle,
  diagram = on_server("balise.showDiagram"),
  versions = toggle_versions,
  definition = function()
    vim.lsp.buf.definition({ reuse_win = true })
  end,
  obligations = function(client)
    require("balise.proofs").to_quickfix(client.offset_encoding == "utf-8" and "utf-8" or "utf-16")
  end,
}

---@param line string
function M.run(line)
  local name, words = vim.trim(line):match("^(%S*)%s*(.*)$")
  local client = vim.lsp.get_clients({ name = "balise", bufnr = 0 })[1]
  if name == "obligations" or name == "cancel" or name == "cycle" then
    client = client or vim.lsp.get_clients({ name = "balise" })[1]
  end
  if name == "log" then
    -- It needs no server, since the log is wanted most when the server has stopped.
    require("balise.log").open()
  elseif not subcommands[name] then
    vim.notify("Balise: choose one of " .. table.concat(M.complete(""), ", "), vim.log.levels.ERROR)
  elseif not client then
    vim.notify("Balise is not attached to this buffer: see :checkhealth balise", vim.log.levels.ERROR)
  else
    subcommands[name](client, words or "")
  end
end

---Starts the server for the current directory if that holds a project, so that it is checked before a file is opened.
function M.start_in_project()
  local folder = vim.fn.getcwd()
  local config = vim.tbl_get(vim.lsp.config --[[@as table]], "balise") ---@type vim.lsp.Config?
  if not config or (vim.lsp.is_enabled and not vim.lsp.is_enabled("balise")) then
    return
  end
  local command = config.cmd
  if type(command) == "table" and vim.fn.executable(command[1] or "") == 0 then
    return
  end
  for name in vim.fs.dir(folder) do
    local ending = name:lower():match("%.(%a+)$")
    if name == "balise.toml" or vim.list_contains({ "mch", "hll", "eventb", "astd" }, ending) then
      local root = vim.fs.root(folder, config.root_markers or {}) or folder
      local rooted = vim.tbl_extend("force", config, { root_dir = root }) --[[@as vim.lsp.ClientConfig]]
      vim.lsp.start(rooted, { attach = false })
      return
    end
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
