if exists("b:current_syntax")
  finish
endif

runtime! syntax/b.vim
syntax keyword Statement context machine theory extends refines sees imports uses sets constants axioms variables
syntax keyword Statement invariants variant events theorem theorems types operators event any where when with then begin end
syntax match Label /@[[:alnum:]_.]\+/

let b:current_syntax = "eventb"
