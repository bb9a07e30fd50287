use expect_test::{Expect, expect};

use super::ast::{Arena, Ast, ExpressionId, ExpressionKind, ItemKind};
use super::{MAX_NESTING, SyntaxKind, format, parse};

const SAMPLE: &str = r#"// Every construct. /* not nested here
Constants:
  int N := 0x1_0 + 0b11 - 1_000;
  bool 'a b' := TRUE;
Types:
  enum {red, green} Aspect;
  sort {t1, t2} < Track;
  sort Track, A::Points < Object;
  sort Empty;
  struct {low: int signed N, pair: tuple {bool, int [-1, 1]}} Record, Records[2];
  (int unsigned 2 * Aspect -> bool^(2, 3)^(4)) Table;
Inputs:
  a, b[2], f(bool);
  ::A::T I(seed), c;
Definitions:
  @ a pragma
  I(m[i](p)) := {{1, 2}, {3, -4}};
  x, _, y := (r with .pair.0[1] := {true, ~false});
  z := 0, pre<int [0, 3]>(z, 1) + cast<int unsigned 2>(X(z)) /> 2; /* outer /* inner */ */
  g := lambda [3](bool): [i](p) := if p then i elif i : [0, 1] then $min(i, 2) else -i;
  k := (a, t
    | true, Track u => 1
    | _, _          => SELECT v : [0, 3], w : ::A::T (v > 1, {0, 0}).0);
Constraints:
  I(a #! b[0]);
Proof Obligations:
  ALL i : $items(b) $max j : Aspect (population_count_lt(i, a, 1));
Outputs:
  "x" ^ 2 << 1;
Namespaces:
  A {
    Namespaces:
      B {
        // empty
      }
  }
"#;

fn tokens(text: &str) -> Vec<String> {
    let tokens =
        parse(text).tree().descendants_with_tokens().filter_map(|element| element.into_token());
    tokens
        .filter(|token| token.kind() != SyntaxKind::Whitespace)
        .map(|token| token.text().to_owned())
        .collect()
}

fn grouped(arena: &Arena, id: ExpressionId, text: &str) -> String {
    let show = |id| grouped(arena, id, text);
    match &arena[id].kind {
        ExpressionKind::Chain(first, rest) => {
            let rest: String =
                rest.iter().map(|(operator, id)| format!(" {operator:?} {}", show(*id))).collect();
            format!("({}{rest})", show(*first))
        }
        ExpressionKind::Compare(comparison, left, right) => {
            format!("({} {comparison:?} {})", show(*left), show(*right))
        }
        _ => format!("<{}>", &text[arena[id].range]),
    }
}

#[test]
fn operators_group_by_level() {
    for (expression, expected) in [
        ("a -> b <-> c # d & e", "(<a> Implies (<b> Equivalent (<c> Or (<d> And <e>))))"),
        (
            "a - b + c * d % e ^ f",
            "(<a> Subtract <b> Add (<c> Multiply <d> Remainder (<e> Power <f>)))",
        ),
        ("~a = b << 1 = c", "((<~a> Equal (<b> ShiftLeft <1>)) Equal <c>)"),
        ("a & if b then c else d # e", "(<a> And <if b then c else d # e>)"),
        ("-a[1] ^ 2 /< 3", "((<-a[1]> Power <2>) CeilingDivide <3>)"),
        ("a + 1 : [0, 1] & b", "(<a + 1 : [0, 1]> And <b>)"),
    ] {
        let text = format!("Outputs: {expression};");
        let Ast { items, arena, .. } = Ast::new(&[parse(&text)]);
        let ItemKind::Output(id) = items[0].kind else { panic!("not an output") };
        assert_eq!(grouped(&arena, id, &text), expected);
    }
}

fn check_errors(texts: &[&str], expected: Expect) {
    let describe = |text: &&str| {
        let errors = parse(text).errors;
        let errors: Vec<_> = errors
            .iter()
            .map(|error| format!("[{}] {}", &text[error.range], error.message))
            .collect();
        errors.join(" / ") + "\n"
    };
    expected.assert_eq(&texts.iter().map(describe).collect::<String>());
}

#[test]
fn each_fault_gives_one_error() {
    check_errors(
        &[
            "Definitions: a := b\n c := d;",
            "Definitions: a := b && c; d := !e;",
            "Definitions: a[0] := 1; b := f(); c := {};",
            "Definitions: a := if b then c; X := 1;",
            "Inputs: bool a b; int [0, 1 c;",
            "Outputs: 1 + {2}; I(a); 0x; 'open",
            "Namespaces: A { Definitions: a := (1 } B { };",
            "Namespaces: A { Inputs: a;",
            "a := 1; Inputs: a; /* /* */",
        ],
        expect![[r#"
            [b] expected `;` after `b`
            [&&] HLL writes "and" as `&` / [!] HLL writes "not" as `~`
            [0] expected a name, found `0` / [)] expected an expression, found `)` / [}] expected an expression, found `}`
            [;] expected `else`, found `;` / [X] `X` is a reserved word; write 'X' to use it as a name
            [b] expected `;`, found `b` / [c] expected `]`, found `c`
            [{] a collection in braces can only be a whole right side / [I] `I(...)` only wraps a constraint, an input or a left side / [0x] this is not a well-formed integer / ['open] this quoted name is not closed on its line
            [}] expected `)`, found `}` / [;] no semicolon follows a namespace
            [{] this namespace is never closed
            [a] expected a section such as `Definitions:`, found `a` / [/* /* */] this comment is never closed (comments nest in HLL)
        "#]],
    );
}

#[test]
fn formatted_text_is_left_alone() {
    assert_eq!(parse(SAMPLE).errors, []);
    assert_eq!(format(SAMPLE).as_deref(), Some(SAMPLE));
    let windows = format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n"));
    assert_eq!(format(&windows), Some(windows));
    assert_eq!(format("Inputs: a"), None);
    assert_eq!(
        format("inputs:a,b ;outputs :a&~ b;a;").as_deref(),
        Some("inputs:\n  a, b;\noutputs:\n  a & ~b;\n  a;\n")
    );
}

fn cases() -> u64 {
    std::env::var("BALISE_CASES").ok().and_then(|count| count.parse().ok()).unwrap_or(200)
}

#[test]
fn formatting_keeps_tokens_and_is_idempotent() {
    let original = tokens(SAMPLE);
    for seed in 0..cases() {
        let mut random = fastrand::Rng::with_seed(seed);
        let gaps = [
            " ",
            " ",
            " ",
            "   ",
            "\t",
            "\n",
            "\n\n\n     ",
            " /* c */ ",
            " // c\n",
            "\n  /* c */",
        ];
        let mut text = String::new();
        for token in &original {
            text += token;
            text += if token.starts_with("//") || token.starts_with('@') {
                "\n"
            } else {
                gaps[random.usize(..gaps.len())]
            };
        }
        let formatted = format(&text).expect("the text is well formed");
        assert_eq!(tokens(&formatted), tokens(&text), "seed {seed}");
        assert_eq!(format(&formatted), Some(formatted), "seed {seed}");
    }
}

#[test]
fn damaged_text_parses_without_loss() {
    let original = tokens(SAMPLE);
    for seed in 0..cases() {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut words = original.clone();
        for _ in 0..random.usize(1..30) {
            let (from, to) = (random.usize(..words.len()), random.usize(..words.len()));
            words[to] = if random.bool() {
                words[from].clone()
            } else {
                ["", "é", "'", "\n"][from % 4].into()
            };
        }
        let text = words.join("\n");
        let parse = parse(&text);
        assert_eq!(parse.tree().text().to_string(), text, "seed {seed}");
        Ast::new(&[parse]);
    }
}

#[test]
fn long_rows_are_flat_and_deep_nesting_is_refused() {
    assert_eq!(parse(&format!("Outputs: a{};", " & a -> b".repeat(20_000))).errors, []);
    let refuse = || {
        for (start, unit) in [
            ("Outputs: ", "("),
            ("Outputs: ", "~"),
            ("Outputs: ", "a = "),
            ("Outputs: ", "ALL i : bool "),
            ("Definitions: a := ", "{"),
            ("Inputs: bool", "^(1)"),
            ("Inputs: a", "[1]"),
            ("", "Namespaces: A { "),
        ] {
            let parse = parse(&format!("{start}{} a;", unit.repeat(5 * MAX_NESTING)));
            assert!(
                parse.errors.iter().any(|error| error.message.contains("nested more than")),
                "{unit}"
            );
            assert!(parse.errors.len() < 3, "{unit}");
            Ast::new(&[parse]);
        }
    };
    std::thread::Builder::new().stack_size(64 << 20).spawn(refuse).unwrap().join().unwrap();
}
