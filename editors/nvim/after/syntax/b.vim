" Neovim's own syntax for B has no line comments.
syntax match Comment "//.*"
