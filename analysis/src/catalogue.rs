//! Generates `docs/diagnostics.md` from the tables of rules, and tests that the committed page is
//! fresh.

use std::collections::BTreeSet;
use std::fmt::Write;

use crate::{Rule, Severity};

const INTRODUCTION: &str = "\
# Diagnostics

<!-- Generated from the rules. To refresh: UPDATE_EXPECT=1 cargo test --workspace catalogue -->

Every diagnostic has a stable code. `balise.toml` changes its level or turns it off:

```toml
[diagnostics]
unassigned = \"error\"
short-name = \"off\"
```

Turning an error off does not give meaning to the text at fault: what cannot be typed is not proved.
";

fn sections() -> Vec<(&'static str, Vec<Rule>)> {
    let syntax = syntax::b::CODES.iter().map(|code| Rule {
        code: code.name,
        severity: if code.is_error { Severity::Error } else { Severity::Warning },
        explanation: code.explanation,
    });
    let copied = |rules: &[Rule]| rules.iter().map(|rule| Rule { ..*rule }).collect();
    vec![
        ("Files and settings", copied(crate::config::RULES)),
        ("Syntax of B", syntax.collect()),
        ("Links between components", copied(crate::project::rules::RULES)),
        ("Names, types, visibility, B0 and architecture", copied(crate::b::check::rules::RULES)),
        ("Proof", copied(crate::obligations::verdicts::RULES)),
        ("Translation", copied(crate::translate::RULES)),
        ("HLL", copied(crate::hll::RULES)),
        ("Decomposition", copied(crate::tools::decomposition::RULES)),
        ("Formatting", copied(crate::tools::formatting::RULES)),
    ]
}

#[test]
fn the_page_is_fresh() {
    let mut page = INTRODUCTION.to_owned();
    for (title, rules) in sections() {
        write!(page, "\n## {title}\n\n| Code | Level | Meaning |\n|---|---|---|\n").unwrap();
        for Rule { code, severity, explanation } in rules {
            writeln!(
                page,
                "| `{code}` | {} | {} |",
                severity.name(),
                explanation.replace('|', "\\|")
            )
            .unwrap();
        }
    }
    expect_test::expect_file![concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/diagnostics.md")]
        .assert_eq(&page);
}

#[test]
fn no_table_repeats_a_code() {
    for (title, rules) in sections() {
        let codes: BTreeSet<_> = rules.iter().map(|rule| rule.code).collect();
        assert_eq!(codes.len(), rules.len(), "{title}");
    }
}
