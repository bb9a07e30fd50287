-- After a loop, hover and the hints name the version that the translation beside them has.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")

local function hints_here()
  local line, labels = vim.fn.line(".") - 1, {}
  for _, found in ipairs(vim.lsp.inlay_hint.get({ bufnr = 0 })) do
    if found.inlay_hint.position.line == line then
      table.insert(labels, found.inlay_hint.label)
    end
  end
  return table.concat(labels, " := ")
end

t.open("TrainPositioning_i.imp")
vim.cmd("Balise versions")
t.go_to("v_segment := l_seg")
local hover = t.translated_hover()
t.eventually("versions show", function()
  return hints_here() ~= ""
end)
local equation = hints_here() .. ";"
t.has(equation, "v_segment_1 := l_seg_")
t.has(hover, equation)

vim.cmd("Balise translate")
t.eventually("the translation opens", function()
  return vim.endswith(vim.api.nvim_buf_get_name(0), "Main_i.hll")
end)
t.has(vim.api.nvim_get_current_line(), equation)
io.write("passed")
