-- Opens the translation and jumps back, toggles versions, model-checks, and checks health.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")

local function wait_for(ending)
  t.eventually(ending .. " opens", function()
    return vim.endswith(vim.api.nvim_buf_get_name(0), ending)
  end)
end

t.open("TrainPositioning_i.imp")
vim.cmd("Balise versions")
t.eventually("versions show", function()
  return vim.inspect(vim.lsp.inlay_hint.get({ bufnr = 0 })):find("l_x_0")
end)

t.go_to("l_x := i_abs + i_dep")
vim.cmd("Balise translate")
wait_for("Main_i.hll")
t.has(vim.api.nvim_get_current_line(), "i_abs_0 + i_dep_0")
assert(vim.bo.filetype == "hll")
t.eventually("the server attaches to the translation", function()
  return #vim.lsp.get_clients({ bufnr = 0 }) > 0
end)
vim.lsp.buf.definition()
wait_for("TrainPositioning_i.imp")
t.has(vim.api.nvim_get_current_line(), "l_x := i_abs + i_dep")

vim.cmd("Balise verify")
wait_for("trace.txt")
t.has(t.text_of(0), "`SystReq` is falsified")
t.open("requirements.hll")
t.eventually("the requirement is marked", function()
  return #t.errors() > 0
end)
t.has(t.errors()[1].message, "v_segment")

vim.cmd("checkhealth balise")
t.has(t.text_of(0), "OK balise")
t.has(t.text_of(0), "Z3")
vim.cmd("help :Balise")
io.write("passed")
