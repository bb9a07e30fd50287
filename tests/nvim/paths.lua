-- Opens a file whose error the server has already published, and still sees that error.

local t = dofile(vim.env.BALISE_ROOT .. "/tests/nvim/support.lua")
local sound, faulty = unpack(arg)

t.open(sound)
t.eventually("the closed file's error arrives", function()
  return #vim.diagnostic.get() > 0
end)
t.open(vim.fn.fnameescape(faulty))
-- An answer that follows the server's next pass shows that nothing is still on its way.
t.eventually("the file's goals are listed", function()
  return require("balise.proofs").status() ~= ""
end)
t.go_to("width < height")
t.has(t.hover(), "width")
assert(#t.errors() == 1 and t.errors()[1].code == "unknown-name", vim.inspect(vim.diagnostic.get()))

vim.cmd("substitute/height/9/")
t.eventually("the error clears", t.all_proved)
io.write("passed")
