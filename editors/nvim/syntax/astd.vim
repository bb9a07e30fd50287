if exists("b:current_syntax")
  finish
endif

runtime! syntax/b.vim
syntax keyword Statement ASTD BEHAVIOUR automaton closure end final guard if initial interleave is on parallel state states synchronise weak when with

let b:current_syntax = "astd"
