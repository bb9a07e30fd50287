//! What may be written at the cursor: only the names that the visibility rules allow there.

use ComponentKind::{Implementation, Machine, Refinement, System};
use prover::Sort;
use syntax::b::ast::{BinaryOp, ClauseKind, ComponentKind};
use syntax::b::{Keyword, Token, TokenKind};
use text_size::{TextRange, TextSize};

use super::{hover, signature, structure, text};
use crate::b::check::{self, Subject, Visible};
use crate::ide::{Completion, Completions, NameKind, Position};
use crate::{Db, Location, project};

/// Substitutions, with the kinds of component that allow them.
const SNIPPETS: &[(&str, &str, &[ComponentKind])] = &[
    ("BEGIN", "BEGIN\n\t$0\nEND", &[Machine, Refinement, Implementation, System]),
    ("IF", "IF ${1:condition} THEN\n\t$0\nEND", &[Machine, Refinement, Implementation, System]),
    (
        "CASE",
        "CASE ${1:selector} OF\n\tEITHER ${2:label} THEN $3\n\tELSE $0\n\tEND\nEND",
        &[Machine, Refinement, Implementation, System],
    ),
    (
        "ASSERT",
        "ASSERT ${1:predicate} THEN\n\t$0\nEND",
        &[Machine, Refinement, Implementation, System],
    ),
    ("PRE", "PRE\n\t${1:predicate}\nTHEN\n\t$0\nEND", &[Machine, Refinement]),
    (
        "ANY",
        "ANY ${1:name} WHERE\n\t${2:predicate}\nTHEN\n\t$0\nEND",
        &[Machine, Refinement, System],
    ),
    (
        "LET",
        "LET ${1:name} BE ${1:name} = ${2:value} IN\n\t$0\nEND",
        &[Machine, Refinement, System],
    ),
    ("SELECT", "SELECT ${1:guard} THEN\n\t$0\nEND", &[Machine, Refinement, System]),
    ("CHOICE", "CHOICE\n\t$1\nOR\n\t$0\nEND", &[Machine, Refinement, System]),
    ("VAR", "VAR ${1:name} IN\n\t$0\nEND", &[Refinement, Implementation]),
    (
        "WHILE",
        "WHILE ${1:condition} DO\n\t$0\nINVARIANT\n\t${2:predicate}\nVARIANT\n\t${3:measure}\nEND",
        &[Implementation],
    ),
];

/// What the text before the cursor calls for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    Header,
    Component(ClauseKind),
    Promotion,
    Statement,
    Callee,
    Formula,
}

pub fn completions(db: &Db, Position { file, offset }: Position) -> Option<Completions> {
    let before = file.text(db).get(..offset.into())?;
    let inside = offset.checked_sub(1.into()).and_then(|last| text::token_at(db, file, last));
    if inside.is_some_and(|token| matches!(token.kind, TokenKind::Comment | TokenKind::String)) {
        return None;
    }
    let word = &before
        [before.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_' || c == '.').len()..];
    let word = word.rsplit("..").next().unwrap_or(word);
    if word.starts_with(|c: char| !c.is_alphabetic()) {
        return None;
    }
    let (range, cursor) =
        (TextRange::new(offset - TextSize::of(word), offset), Position { file, offset });
    let earlier: Vec<&Token> = text::tokens_before(db, file, range.start()).collect();
    let items = match earlier.first().map(|token| token.kind) {
        Some(TokenKind::Quote) => fields(db, cursor, &earlier).unwrap_or_default(),
        _ if !text::is_classical(db, file) => check::visible_at(db, file, offset)
            .into_iter()
            .map(|name| named(db, name, Wanted::Formula))
            .filter(|item| is_spelled(&item.label))
            .collect(),
        _ => items(db, cursor, wanted(db, cursor, &earlier)),
    };
    Some(Completions { range, items })
}

fn wanted(db: &Db, cursor: Position, earlier: &[&Token]) -> Wanted {
    use ClauseKind::*;
    let Some(last) = earlier.first().map(|token| token.kind) else { return Wanted::Header };
    let (mut depth, mut clause) = (0, None);
    for token in earlier {
        match token.kind {
            TokenKind::OpenParen => depth += 1,
            TokenKind::CloseParen => depth -= 1,
            TokenKind::Clause(kind) => {
                clause = Some(kind);
                break;
            }
            _ => {}
        }
    }
    let starts_entry = depth <= 0 && matches!(last, TokenKind::Clause(_) | TokenKind::Comma);
    let in_code = depth <= 0 && text::code_at(db, cursor.file, cursor.offset).is_some();
    match (clause, last) {
        (Some(kind @ (Refines | Sees | Refsees | Includes | Extends | Imports | Uses)), _)
            if starts_entry =>
        {
            Wanted::Component(kind)
        }
        (Some(Promotes), _) if starts_entry => Wanted::Promotion,
        (_, TokenKind::Output) => Wanted::Callee,
        (
            _,
            TokenKind::Clause(Initialisation)
            | TokenKind::Keyword(
                Keyword::Begin
                | Keyword::Then
                | Keyword::Else
                | Keyword::Do
                | Keyword::In
                | Keyword::Choice
                | Keyword::Or,
            ),
        ) => Wanted::Statement,
        (_, TokenKind::Operator(BinaryOp::Composition | BinaryOp::ParallelProduct)) if in_code => {
            Wanted::Statement
        }
        (_, TokenKind::Operator(BinaryOp::Equal)) if in_code && is_heading(earlier) => {
            Wanted::Statement
        }
        _ => Wanted::Formula,
    }
}

/// Whether the `=` before the cursor ends the heading of an operation.
fn is_heading(earlier: &[&Token]) -> bool {
    use TokenKind::*;
    let start = earlier[1..]
        .iter()
        .find(|token| !matches!(token.kind, Name | Comma | OpenParen | CloseParen | Output));
    start.is_some_and(|token| {
        matches!(
            token.kind,
            Operator(BinaryOp::Composition)
                | Clause(ClauseKind::Operations | ClauseKind::LocalOperations | ClauseKind::Events)
        )
    })
}

fn items(db: &Db, cursor: Position, wanted: Wanted) -> Vec<Completion> {
    let visible = || check::visible_at(db, cursor.file, cursor.offset).into_iter();
    let is_operation = |name: &Visible| matches!(name.subject, Subject::Operation(_));
    let named = |name: Visible| named(db, name, wanted);
    let definitions =
        project::source(db, cursor.file).parse.definitions.iter().map(|entry| Completion {
            snippet: (!entry.parameters.is_empty()).then(|| {
                call_snippet(&entry.name, entry.parameters.iter().map(|name| name.as_str()), 0)
            }),
            ..plain(
                &entry.name,
                NameKind::Definition,
                Some(entry.body_text.trim().chars().take(60).collect()),
            )
        });
    match wanted {
        Wanted::Header => headers(db, cursor),
        Wanted::Component(clause) => components(db, cursor, clause),
        Wanted::Promotion => promotions(db, cursor),
        Wanted::Callee => visible().filter(is_operation).map(named).collect(),
        Wanted::Statement => {
            let names = visible().filter(|name| name.is_writable || is_operation(name)).map(named);
            let kind = project::node(db, cursor.file).map_or(Machine, |node| node.kind);
            let is_local = text::code_at(db, cursor.file, cursor.offset).is_some_and(|code| {
                check::local_specification(db, cursor.file, code.name.clone())
                    .is_some_and(|other| other.span == code.span)
            });
            let kind = if is_local { Machine } else { kind };
            let blocks = SNIPPETS.iter().filter(|(.., kinds)| kinds.contains(&kind));
            let blocks = blocks.map(|(label, snippet, _)| Completion {
                snippet: Some((*snippet).to_owned()),
                ..plain(label, NameKind::Keyword, None)
            });
            names
                .chain(definitions)
                .chain(blocks)
                .chain([plain("skip", NameKind::Keyword, None)])
                .collect()
        }
        Wanted::Formula => {
            let keywords = syntax::b::keywords()
                .filter(|(word, _)| word.starts_with(|c: char| c.is_ascii_alphabetic()));
            let keywords = keywords.map(|(word, _)| plain(word, NameKind::Keyword, None));
            visible()
                .filter(|name| !is_operation(name))
                .map(named)
                .chain(definitions)
                .chain(keywords)
                .collect()
        }
    }
}

fn named(db: &Db, name: Visible, wanted: Wanted) -> Completion {
    let Subject::Datum(datum) = &name.subject else {
        let operation = check::operation_at(db, name.subject.declaration());
        let snippet = operation.map(|operation| {
            let outputs =
                operation.outputs.iter().filter(|_| wanted == Wanted::Statement).enumerate();
            let outputs: Vec<String> =
                outputs.map(|(index, output)| stop(index, &output.name)).collect();
            let call = call_snippet(
                &name.name,
                operation.inputs.iter().map(|input| input.name.as_str()),
                outputs.len(),
            );
            if outputs.is_empty() { call } else { format!("{} <-- {call}", outputs.join(", ")) }
        });
        let detail =
            operation.map(|operation| signature::of_operation(&name.name, operation).label);
        return Completion { snippet, ..plain(&name.name, NameKind::Operation, detail) };
    };
    let sort = name
        .sort
        .as_ref()
        .map_or_else(String::new, |sort| format!("{}, ", check::describe_sort(sort)));
    plain(
        &name.name,
        structure::name_kind(datum.symbol.kind),
        Some(sort + hover::kind_words(datum.symbol.kind)),
    )
}

/// The fields of the record before the quote, as in `train'cab'`.
fn fields(db: &Db, cursor: Position, earlier: &[&Token]) -> Option<Vec<Completion>> {
    let steps = earlier
        .chunks_exact(2)
        .take_while(|pair| pair[0].kind == TokenKind::Quote && pair[1].kind == TokenKind::Name);
    let mut path: Vec<&str> = steps
        .map(|pair| text::of(db, Location { file: cursor.file, range: pair[1].range }))
        .collect();
    let record = path.pop()?;
    let mut sort: Sort = check::visible_at(db, cursor.file, cursor.offset)
        .into_iter()
        .find(|name| name.name == record)?
        .sort?;
    while let Some(label) = path.pop() {
        sort = sort.fields()?.iter().find(|(field, _)| field == label)?.1.clone();
    }
    Some(
        sort.fields()?
            .iter()
            .map(|(field, sort)| plain(field, NameKind::Field, Some(check::describe_sort(sort))))
            .collect(),
    )
}

fn components(db: &Db, cursor: Position, clause: ClauseKind) -> Vec<Completion> {
    let fits = |kind| {
        kind == Machine
            || (kind == System && clause != ClauseKind::Imports)
            || (kind == Refinement && matches!(clause, ClauseKind::Refines | ClauseKind::Refsees))
    };
    let others = project::neighbours(db, cursor.file).filter(|(_, other)| *other != cursor.file);
    let others =
        others.filter(|(_, other)| project::node(db, *other).is_some_and(|node| fits(node.kind)));
    let mut items: Vec<_> = others.map(|(name, _)| plain(name, NameKind::Module, None)).collect();
    items.sort_by(|left, right| left.label.cmp(&right.label));
    items.dedup();
    items
}

fn promotions(db: &Db, cursor: Position) -> Vec<Completion> {
    let links = project::links(db, cursor.file)
        .links
        .iter()
        .filter(|link| matches!(link.clause, ClauseKind::Includes | ClauseKind::Imports));
    let offered = links
        .filter_map(|link| Some((link, check::component(db, link.target?)?)))
        .flat_map(|(link, machine)| {
            let names =
                machine.operations.iter().chain(machine.promoted.iter().map(|(name, _)| name));
            names.map(|name| {
                plain(
                    &format!("{}{name}", link.prefix),
                    NameKind::Operation,
                    Some(link.name.to_string()),
                )
            })
        });
    offered.collect()
}

fn headers(db: &Db, cursor: Position) -> Vec<Completion> {
    let name = escape(&cursor.file.path(db).file_stem().unwrap_or_default().to_string_lossy());
    let headers = [
        ("MACHINE", ""),
        ("REFINEMENT", "REFINES $1\n"),
        ("IMPLEMENTATION", "REFINES $1\n"),
        ("SYSTEM", ""),
    ];
    let header = |(word, rest)| Completion {
        snippet: Some(format!("{word} {name}\n{rest}$0\nEND\n")),
        ..plain(word, NameKind::Keyword, None)
    };
    headers.map(header).into()
}

/// False for the names that lowering invents.
fn is_spelled(name: &str) -> bool {
    name.chars().all(|character| character.is_alphanumeric() || character == '_')
}

fn plain(label: &str, kind: NameKind, detail: Option<String>) -> Completion {
    Completion { label: label.to_owned(), kind, detail, snippet: None }
}

fn call_snippet<'n>(
    name: &str,
    parameters: impl Iterator<Item = &'n str>,
    stops_before: usize,
) -> String {
    let stops: Vec<String> = parameters
        .enumerate()
        .map(|(index, parameter)| stop(stops_before + index, parameter))
        .collect();
    if stops.is_empty() { escape(name) } else { format!("{}({})", escape(name), stops.join(", ")) }
}

fn stop(index: usize, name: &str) -> String {
    format!("${{{}:{}}}", index + 1, escape(name))
}

fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('$', "\\$").replace('}', "\\}")
}
