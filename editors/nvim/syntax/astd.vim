if exists("b:current_syntax")
  finish
endif

runtime! syntax/b.vim
syntax keyword Statement ASTD astd automaton guard closure interleave synchronise weak initial final state states on when end

let b:current_syntax = "astd"
