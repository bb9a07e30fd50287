-- Creates a skeleton, mends it, formats a broken text, renames a parameter, and checks health.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")

local function take(title)
  vim.lsp.buf.code_action({
    apply = true,
    filter = function(action)
      return action.title == title
    end,
  })
end

local function eventually_has(part)
  t.eventually(part, function()
    return t.text_of(0):find(part, 1, true)
  end)
end

t.open("Gate.mch")
t.go_to("Gate")
take("Create the implementation `Gate_i`")
eventually_has("IMPLEMENTATION Gate_i")
t.has(t.text_of(0), "VALUES\n    width = 1")
t.has(t.text_of(0), "INITIALISATION\n    open := FALSE")
t.eventually("the skeleton is proved", t.all_proved)

vim.cmd("silent /^VALUES/,+1 delete")
t.go_to("Gate_i")
take("Add the missing values")
eventually_has("width = 1")

local message
vim.lsp.handlers["window/showMessage"] = function(_, shown)
  message = shown.message
end
vim.cmd("silent %substitute/width = 1/width = (1/")
vim.lsp.buf.format({ timeout_ms = 120000 })
t.eventually("formatting says why it declines", function()
  return message and message:find("cannot format this file, because of line")
end)

t.open("Store.eventb")
t.go_to("batch")
vim.lsp.buf.rename("lot")
eventually_has("any lot")
t.has(t.text_of(vim.fn.bufnr("Store2.eventb")), "lot < 5")

-- As pipx installs it: a link to the server on PATH, and Z3 only beside the real file.
for name, version in pairs({ balise = "balise 0", z3 = "Z3 beside the server" }) do
  vim.fn.mkdir("venv", "p")
  vim.fn.writefile({ "#!/bin/sh", "echo " .. version }, "venv/" .. name)
  vim.fn.setfperm("venv/" .. name, "rwx------")
end
assert(vim.uv.fs_symlink(vim.fn.getcwd() .. "/venv/balise", "balise"))
vim.lsp.config("balise", { cmd = { vim.fn.getcwd() .. "/balise", "lsp" } })
vim.cmd("checkhealth balise")
t.has(t.text_of(0), "Z3 beside the server")
io.write("passed")
