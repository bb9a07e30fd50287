use super::*;
use crate::b::ast::ClauseBody;
use crate::b::tests::formula;

const THEORY: &str = "theory T datatypes D = on | off operators
 ⊕ (a: ℤ, b: ℤ): ℤ infix associative
 near(a: ℤ, b: ℤ) infix
end";

const MACHINE: &str = "machine M refines A sees C variables x, y /* two */
invariants @i x ∈ ℕ theorem @t \"x ≥ 0\"
variant x
events
    event INITIALISATION extends INITIALISATION then @a x, y ≔ 0, 0 end
    convergent event e refines f any p where @g p < x with @w q = p then @a x :∣ x' = p end // why
end";

fn document(text: &str) -> Document {
    Document::new(&parse(text))
}

fn formatted_text(text: &str) -> Result<String, SyntaxDiagnostic> {
    format(&parse(text))
}

/// An axiom in the tree of B, or the token at which it is refused.
fn read(axiom: &str) -> String {
    let (theory, text) = (document(THEORY), format!("context C axioms @a {axiom} end"));
    let parse = lower(
        &document(&text),
        &Environment { seen: vec![("T".into(), &theory)], abstractions: Vec::new() },
    );
    match (parse.diagnostics.first(), &parse.component.unwrap().clauses.last().unwrap().body) {
        (Some(error), _) => format!("refused at {}", &text[error.place.range]),
        (_, ClauseBody::Formula(it)) => formula(it),
        (_, other) => panic!("{other:?}"),
    }
}

#[test]
fn unicode_and_ascii_have_the_priorities_of_event_b() {
    let cases = [
        ("∀x,y·p ∧ ¬ q = r ⇒ s", "!x,y.p & not q = r => s", "(! x y (=> (& p (not (= q r))) s))"),
        ("p ∧ q ⇔ r", "p & q <=> r", "(<=> (& p q) r)"),
        ("a ↦ b ∪ c ∈ f", "a |-> b \\/ c : f", "(: (|-> a (\\/ b c)) f)"),
        ("f ∈ a × b ⇸ ℕ1", "f : a ** b +-> NAT1", "(: f (+-> (× a b) NATURAL1))"),
        ("−x^2 ÷ y − 1 ≤ 0", "-x^2 / y - 1 <= 0", "(<= (- (- (/ (** x 2) y)) 1) 0)"),
        ("f ∘ g ∘ h", "f circ g circ h", "(; h (; g f))"),
        ("s ◁ f∼ ▷ ℤ", "s <| f~ |> INT", "(|> (<| s (~ f)) INTEGER)"),
        ("{x ↦ y ∣ p}", "{x |-> y | p}", "({ x y p)"),
        ("{x · p ∣ x + k}", "{x . p | x + k}", "({ x p (+ x k))"),
        ("{x ↦ on ∣ p}", "{x |-> on | p}", "({ x p (|-> x on))"),
        ("{x + 1 ∣ p}", "{x + 1 | p}", "({ x p (+ x 1))"),
        (
            "(λx ↦ (y ↦ z)·⊤ ∣ z)",
            "(%x |-> (y |-> z).true | z)",
            "({ x y z btrue (|-> (|-> x (|-> y z)) z))",
        ),
        ("partition(S, {a}, {b})", "partition(S,{a},{b})", "(& (= S (set a b)) (/= a b))"),
        (
            "partition(S, A, {b})",
            "partition(S,A,{b})",
            "(& (= S (\\/ A (set b))) (= (/\\ A (set b)) (set)))",
        ),
        ("prj2 ; id", "prj2;id", "(; (% x y btrue y) (% x btrue x))"),
        ("a ⊕ b ⊕ c near d", "\"a⊕b⊕c near d\"", "(: (|-> (apply ⊕ (apply ⊕ a b) c) d) near)"),
    ];
    for (unicode, ascii, expected) in cases {
        assert_eq!((read(unicode), read(ascii)), (expected.into(), expected.into()));
    }
}

#[test]
fn operators_that_do_not_combine_need_brackets() {
    for (text, at) in [
        ("p ∧ q ∨ r", "∨"),
        ("p ⇒ q ⇔ r", "⇔"),
        ("a < b ≤ c", "≤"),
        ("a → b ⇸ c", "⇸"),
        ("−2^2", "2"),
    ] {
        assert_eq!(read(text), format!("refused at {at}"));
    }
}

#[test]
fn formatting_indents_by_the_structure_and_moves_a_formula_whole() {
    let text = "  machine M\ninvariants\n@i p ∧\n   q  // why\n\
                events\n\n\n// first\nevent e\nthen\n@a x ≔ 1\nend\n end";
    let expected = "machine M\ninvariants\n    @i p ∧\n       q  // why\nevents\n\
                    \n    // first\n    event e\n    then\n        @a x ≔ 1\n    end\nend\n";
    assert_eq!(formatted_text(text).unwrap(), expected);
    assert_eq!(formatted_text(expected).unwrap(), expected);
    assert!(formatted_text("machine M events event e then x ≔ 1 end end").is_err());
}

#[test]
fn any_row_of_tokens_is_read() {
    let mut random = fastrand::Rng::with_seed(1);
    let signs = "@a @b x y' T ⊕ 1 \" ( ) { } [ , : = == ≔ :∣ ∣ · ∀ λ ↦ ∧ − id partition \n /* //";
    let words: Vec<_> = signs.split(' ').chain(signs.split(' ')).chain(keywords()).collect();
    let starts = [
        "machine M refines M events event e ",
        "theory T(T) types S(T) operators ",
        "context C axioms @a ",
    ];
    for _ in 0..crate::b::tests::cases(1000) {
        let row = (0..random.usize(1..14))
            .map(|_| words[random.usize(..words.len())])
            .collect::<Vec<_>>();
        let text = starts[random.usize(..starts.len())].to_owned() + &row.join(" ") + " end";
        let document = document(&text);
        let parse = lower(
            &document,
            &Environment { abstractions: vec![("M".into(), &document)], seen: Vec::new() },
        );
        let is_silent = parse.diagnostics.is_empty()
            && format!("{:?}", parse.component).contains("kind: Error");
        assert!(!is_silent, "a silent error in {text}");
        if let Ok(formatted) = formatted_text(&text) {
            assert_eq!(formatted_text(&formatted).as_ref(), Ok(&formatted));
        }
    }
}

#[test]
fn a_mutated_text_prints_back_and_never_panics() {
    let mut random = fastrand::Rng::with_seed(2);
    for text in [THEORY, MACHINE] {
        assert_eq!(parse(text).errors, []);
        let pieces: Vec<_> = parse(text).file().tokens().map(|it| it.text().to_owned()).collect();
        for _ in 0..crate::b::tests::cases(500) {
            let text = crate::lossless::tests::mutated(&pieces, &mut random);
            let parse = parse(&text);
            assert_eq!(views::AstNode::syntax(&parse.file()).to_string(), text);
            assert!(!parse.file().has_errors() || !parse.errors.is_empty(), "{text}");
            let own = Document::new(&parse);
            lower(&own, &Environment { abstractions: vec![("A".into(), &own)], seen: Vec::new() });
            if let Ok(formatted) = format(&parse) {
                assert!(formatted.split_whitespace().eq(text.split_whitespace()), "{text}");
                assert_eq!(formatted_text(&formatted).as_ref(), Ok(&formatted));
            }
        }
    }
}
