-- `:checkhealth balise`.

local M = {}

---@param program string
---@return string? version
local function version_of(program)
  if vim.fn.executable(program) == 0 then
    return nil
  end
  local output = vim.system({ program, "--version" }, { text = true }):wait(10000).stdout
  return output and output:match("[^\n]+")
end

function M.check()
  vim.health.start("Balise")
  local config = vim.tbl_get(vim.lsp.config --[[@as table]], "balise") ---@type vim.lsp.Config?
  local command = config and config.cmd
  local server = type(command) == "table" and command[1] or "balise"
  local version = version_of(server)
  if not version then
    vim.health.error("cannot run `" .. server .. "`", "Put it on PATH, or set `cmd`: see :help balise-settings")
    return
  end
  vim.health.ok(version)

  -- The server looks beside its real file, and pipx puts only a link to that on PATH.
  local path = vim.fn.exepath(server)
  local beside = vim.fn.fnamemodify(vim.fn.resolve(path), ":h")
  local has_solver = false
  for _, name in ipairs({ "z3", "cvc5" }) do
    local chosen = vim.tbl_get(config or {}, "settings", "balise", name .. "Path")
    local solver = version_of(chosen ~= "" and chosen or vim.fs.joinpath(beside, name)) or version_of(name)
    if solver then
      has_solver = true
      vim.health.ok(solver)
    end
  end
  if not has_solver then
    vim.health.warn("no SMT solver: many goals over sets will stay unknown", "pip install z3-solver")
  end
  vim.health.info(#vim.lsp.get_clients({ name = "balise" }) .. " running")
end

return M
