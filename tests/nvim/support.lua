-- Loads the plugin as a package manager would, and gives the tests a few ways to act and wait.

vim.opt.runtimepath:prepend(vim.env.BALISE_ROOT .. "/editors/nvim")
vim.lsp.config("balise", { cmd = { vim.env.BALISE, "lsp" }, settings = { balise = { timeout = 60 } } })
vim.cmd("runtime! ftdetect/balise.lua plugin/balise.lua")

-- Late in its exit, Neovim dies of SIGPIPE if it writes to a server that has gone. So the server ends first.
vim.api.nvim_create_autocmd("VimLeavePre", {
  callback = function()
    for _, client in ipairs(vim.lsp.get_clients()) do
      client:stop()
    end
    vim.wait(10000, function()
      return #vim.lsp.get_clients() == 0
    end, 20)
  end,
})

local M = {}

function M.eventually(what, holds)
  assert(vim.wait(120000, holds, 20), "never: " .. what .. "\n" .. vim.inspect(vim.diagnostic.get()))
end

function M.open(name)
  vim.cmd.edit(name)
  M.eventually("the server attaches", function()
    local client = vim.lsp.get_clients({ name = "balise", bufnr = 0 })[1]
    return client and client.initialized
  end)
end

function M.go_to(text)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search("\\V" .. text, "c") > 0, "no " .. text)
end

function M.text_of(buffer)
  return table.concat(vim.api.nvim_buf_get_lines(buffer, 0, -1, false), "\n")
end

-- The text of the window that `K` opens.
function M.hover()
  vim.lsp.buf.hover()
  M.eventually("a hover opens", function()
    return vim.b.lsp_floating_preview and vim.api.nvim_win_is_valid(vim.b.lsp_floating_preview)
  end)
  local window = vim.b.lsp_floating_preview
  local text = M.text_of(vim.api.nvim_win_get_buf(window))
  vim.api.nvim_win_close(window, true)
  return text
end

-- The same, once the translation that a hover reads is ready.
function M.translated_hover()
  for _ = 1, 1200 do
    local text = M.hover()
    if not text:find("until the translation is ready", 1, true) then
      return text
    end
    vim.wait(100)
  end
  error("never: the translation is ready")
end

function M.errors()
  return vim.diagnostic.get(0, { severity = vim.diagnostic.severity.ERROR })
end

function M.all_proved()
  return require("balise.proofs").status():match("^%d+ proved$") ~= nil and #M.errors() == 0
end

function M.has(text, part)
  assert(text:find(part, 1, true), "no `" .. part .. "` in:\n" .. text)
end

return M
