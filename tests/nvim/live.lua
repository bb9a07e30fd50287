-- Opens a goal and the translation, edits the B without saving, and sees both follow.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")

local function shown_by(command, ending)
  vim.cmd("Balise " .. command)
  t.eventually(ending .. " opens", function()
    return vim.endswith(vim.api.nvim_buf_get_name(0), ending)
  end)
  local buffer = vim.api.nvim_get_current_buf()
  vim.cmd.wincmd("p")
  return buffer
end

local function shows(buffer, pattern)
  t.eventually("a view shows " .. pattern, function()
    return t.text_of(buffer):find(pattern) ~= nil
  end)
end

local function replace(old, new)
  t.go_to(old)
  vim.cmd("substitute/\\V" .. old .. "/" .. new .. "/")
end

t.open("Counter_i.imp")
t.go_to("count + 2")
t.eventually("the goal is refuted", function()
  return #t.errors() > 0
end)
assert(#vim.split(t.errors()[1].message, "\n")[1] <= 80)
local goal, translation = shown_by("goal", "goal.txt"), shown_by("translate", "Counter_i.hll")
shows(goal, "^Refuted")

replace("count + 2", "absent")
shows(goal, "^Out of date")
shows(translation, "^// Out of date[^\n]*absent")

replace("absent", "1 + count")
shows(goal, "^Proved")
shows(translation, "^// `Counter_i` in HLL.*1 %+ count")

vim.api.nvim_buf_set_lines(0, 0, 0, false, { "", "", "" })
shows(goal, "Counter_i.imp:9")
vim.api.nvim_set_current_win(vim.fn.bufwinid(translation))
t.go_to(":= 1 + count_")
vim.lsp.buf.definition()
t.eventually("the jump arrives", function()
  return vim.endswith(vim.api.nvim_buf_get_name(0), "Counter_i.imp")
end)
t.has(vim.api.nvim_get_current_line(), "count := 1 + count")
io.write("passed")
