-- Jumps reuse the windows that are open, and views follow the text.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")

local function wait_for(ending)
  t.eventually(ending .. " has the cursor", function()
    return vim.endswith(vim.api.nvim_buf_get_name(0), ending) and #vim.lsp.get_clients({ bufnr = 0 }) > 0
  end)
  return vim.api.nvim_get_current_win()
end

t.open("TrainPositioning_i.imp")
local code = vim.api.nvim_get_current_win()
t.go_to("l_x := i_abs + i_dep")
vim.cmd("Balise translate")
local translation = wait_for("Main_i.hll")
vim.cmd("normal gd")
assert(wait_for("TrainPositioning_i.imp") == code, "the jump goes back to the window of the code")
vim.cmd("Balise translate")
assert(wait_for("Main_i.hll") == translation and #vim.api.nvim_list_wins() == 2, "no window is added")

vim.api.nvim_set_current_win(code)
vim.cmd("substitute/i_abs + i_dep/i_dep + i_abs/")
t.eventually("the translation is read again", function()
  return t.text_of(vim.api.nvim_win_get_buf(translation)):find("i_dep_0 + i_abs_0", 1, true)
end)

vim.cmd("only")
t.go_to("v_absOnSegment := l_x")
vim.cmd("substitute/l_x/i_abs/")
t.eventually("the edit is refuted", function()
  return require("balise.proofs").status():find("^1 refuted, %d+ proved$")
end)
vim.cmd("Balise goal")
t.eventually("the goal opens", function()
  return vim.endswith(vim.api.nvim_buf_get_name(0), ".goal.txt")
end)
local goal, rest = vim.api.nvim_get_current_buf(), vim.fn.search("^Other hypotheses", "n")
t.has(vim.fn.getline(1), "Refuted")
assert(rest > 0 and vim.fn.foldclosed(rest + 1) == rest and vim.fn.foldclosed(rest - 2) == -1, t.text_of(0))

vim.api.nvim_set_current_win(code)
vim.cmd("substitute/i_abs/l_x/")
t.eventually("the goal view follows", function()
  return not t.text_of(goal):find("Refuted")
end)
io.write("passed")
