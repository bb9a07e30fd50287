use expect_test::expect;

use super::views::AstNode;
use super::*;

const TRAINS: &str = "/* Two sides. */
ASTD Trains
SETS TRAIN
INVARIANT
    !tt.(tt : TRAIN =>
        train(tt)  : {idle, running})
BEHAVIOUR
    parallel on compute
        weak synchronise tt : TRAIN on compute when (train(tt) = running)
        closure
        automaton train
            states idle, running
            initial idle
            final idle
            state running is
                guard (1 = 1)
                automaton cycle states waiting initial waiting waiting --> waiting on compute end
            /* A train enters. */
            idle --> running on start(tt)
            running --> idle on stop(tt) if final  /* aligned */
                when (tt : TRAIN)
        end
    with
        automaton clock states on_time initial on_time on_time --> on_time on compute end
    end
END
";

fn formatted(text: &str) -> Fallible<String> {
    format(&parse(text, Dialect::AtelierB))
}

/// How many a diagram has; `None` if a part of it is unreadable.
fn transitions(astd: &Astd) -> Option<usize> {
    let own = match astd {
        Astd::Unreadable => return None,
        Astd::Automaton(automaton) => automaton.transitions.len(),
        _ => 0,
    };
    Some(own + astd.parts().into_iter().map(transitions).sum::<Option<usize>>()?)
}

#[test]
fn formatting_indents_by_the_structure_and_leaves_formulas_alone() {
    assert_eq!(formatted(TRAINS).unwrap(), TRAINS);
    let messy = "  ASTD   Door\nINVARIANT\n1  = 1 &\n  2=2\n\n\n\nBEHAVIOUR\ninterleave xx:BOOL\n\
                 automaton door\nstates shut ,open\ninitial shut\n/* why */\n\
                 shut-->open on push ( xx )\nwhen( xx=TRUE )\nend\n  END";
    expect![[r#"
        ASTD Door
        INVARIANT
            1  = 1 &
              2=2

        BEHAVIOUR
            interleave xx : BOOL
            automaton door
                states shut, open
                initial shut
                /* why */
                shut --> open on push(xx)
                    when ( xx=TRUE )
            end
        END
    "#]]
    .assert_eq(&formatted(messy).unwrap());
}

#[test]
fn formatting_refuses_a_syntax_error_but_not_a_broken_rule() {
    let code = |old, new| formatted(&TRAINS.replace(old, new)).err().map(|error| error.code);
    assert_eq!(code("on start", "start"), Some("syntax-error"));
    assert_eq!(code("(1 = 1)", "(1 = )"), Some("syntax-error"));
    assert_eq!(code("idle --> running", "idle --> lost"), None);
}

#[test]
fn a_mutated_text_prints_back_and_never_panics() {
    let tokens = |text: &str| parse(text, Dialect::AtelierB).file().tokens();
    let code = |text: &str| {
        let kept = tokens(text).filter(|token| token.kind() != SyntaxKind::Whitespace);
        kept.map(|token| token.text().to_owned()).collect::<Vec<_>>()
    };
    let pieces: Vec<_> = tokens(TRAINS).map(|token| token.text().to_owned()).collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..crate::b::tests::cases(500) {
        let text = crate::lossless::tests::mutated(&pieces, &mut random);
        let parse = parse(&text, Dialect::AtelierB);
        assert_eq!(parse.file().syntax().to_string(), text);
        assert_eq!(parse.file().has_errors(), !parse.errors.is_empty(), "{text}");

        // Nothing is left out of the document without an error.
        let document = Document::new(&parse);
        let written = parse.file().syntax().descendants().filter_map(views::Transition::cast);
        let is_whole = transitions(&document.behaviour) == Some(written.count());
        assert!(is_whole || !document.errors.is_empty(), "{text}");

        if let Ok(once) = format(&parse) {
            assert_eq!(code(&once), code(&text));
            assert_eq!(formatted(&once).as_ref(), Ok(&once));
        }
    }
}
