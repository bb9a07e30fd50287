-- Hovers, completes, follows, misspells and renames a path in an HLL file.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")

t.open("requirements.hll")
local requirements = vim.api.nvim_get_current_buf()
t.go_to("v_segment;")
local hover = t.hover()
t.has(hover, "at the end of the cycle")
t.has(hover, "v_segment : t_segment")

local at = vim.lsp.util.make_position_params(0, "utf-16")
local _, completion = next(vim.lsp.buf_request_sync(0, "textDocument/completion", at, 120000))
t.has(vim.inspect(completion.result), "v_absOnSegment")

local function unknown_names()
  return vim.tbl_filter(function(found)
    return found.code == "hll-unknown-name"
  end, t.errors())
end

vim.cmd("substitute/v_segment/v_segmnet/")
t.eventually("the path is marked", function()
  return #unknown_names() > 0
end)
t.go_to("v_segmnet")
vim.lsp.buf.code_action({
  apply = true,
  filter = function(action)
    return action.title == "Change to `v_segment`"
  end,
})
t.eventually("the fix mends it", function()
  return not t.text_of(requirements):find("v_segmnet") and #unknown_names() == 0
end)

t.go_to("v_segment;")
vim.lsp.buf.definition()
t.eventually("the declaration opens", function()
  return vim.fn.expand("%:t") == "TrainPositioning.mch" and #vim.lsp.get_clients({ bufnr = 0 }) > 0
end)
vim.lsp.buf.rename("v_section")
t.eventually("the requirement follows the rename", function()
  return t.text_of(requirements):find("TrainPositioning::before::v_section;", 1, true) ~= nil
end)
io.write("passed")
