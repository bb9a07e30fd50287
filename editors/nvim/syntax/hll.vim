if exists("b:current_syntax")
  finish
endif

syntax keyword hllSection Constants Types Inputs Declarations Definitions Outputs Constraints Proof Obligations Namespaces
syntax keyword hllSection constants types inputs declarations definitions outputs constraints proof obligations namespaces
syntax keyword hllKeyword if then elif else lambda with cast pre PRE X I ALL SOME CONJ DISJ SUM PROD SELECT
syntax keyword hllType bool int signed unsigned enum sort struct tuple
syntax keyword hllBoolean true True TRUE false False FALSE
syntax match hllNumber /\<\d\w*/
syntax match hllFunction /\$\l\+\|\<\%(bin2[su]\|[su]2bin\|population_count_\%(eq\|gt\|lt\)\)\>/
syntax match hllQuoted /'[^']\+'\|"[^"]\+"/
syntax match hllComment "//.*\|@.*"
syntax region hllBlockComment start="/\*" end="\*/" contains=hllBlockComment

highlight default link hllSection PreProc
highlight default link hllKeyword Keyword
highlight default link hllType Type
highlight default link hllBoolean Boolean
highlight default link hllNumber Number
highlight default link hllFunction Function
highlight default link hllQuoted Identifier
highlight default link hllComment Comment
highlight default link hllBlockComment Comment

let b:current_syntax = "hll"
