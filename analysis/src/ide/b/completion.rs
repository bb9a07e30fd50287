//! What may be written at the cursor: only the names that the visibility rules allow there.

use ComponentKind::{Implementation, Machine, Refinement, System};
use prover::Sort;
use syntax::b::ast::{ClauseKind, ComponentKind};
use syntax::b::{Token, TokenKind};
use text_size::{TextRange, TextSize};

use super::context::{Wanted, wanted};
use super::{hover, signature, structure, text};
use crate::b::check::{self, Subject, Visible};
use crate::ide::{Completion, Completions, NameKind, Position};
use crate::{Db, Location, project};

/// How much of the body of a definition is shown beside its name.
const DETAIL_CHARACTERS: usize = 60;

/// A substitution to fill in. Its first word is its label.
struct Snippet {
    text: &'static str,
    allowed_in: &'static [ComponentKind],
}

const ANYWHERE: &[ComponentKind] = &[Machine, Refinement, Implementation, System];
const ABSTRACT: &[ComponentKind] = &[Machine, Refinement, System];

const SNIPPETS: &[Snippet] = &[
    Snippet { text: "BEGIN\n\t$0\nEND", allowed_in: ANYWHERE },
    Snippet { text: "IF ${1:condition} THEN\n\t$0\nEND", allowed_in: ANYWHERE },
    Snippet {
        text: "CASE ${1:selector} OF\n\tEITHER ${2:label} THEN $3\n\tELSE $0\n\tEND\nEND",
        allowed_in: ANYWHERE,
    },
    Snippet { text: "ASSERT ${1:predicate} THEN\n\t$0\nEND", allowed_in: ANYWHERE },
    Snippet { text: "PRE\n\t${1:predicate}\nTHEN\n\t$0\nEND", allowed_in: &[Machine, Refinement] },
    Snippet {
        text: "ANY ${1:name} WHERE\n\t${2:predicate}\nTHEN\n\t$0\nEND",
        allowed_in: ABSTRACT,
    },
    Snippet { text: "LET ${1:name} BE ${1:name} = ${2:value} IN\n\t$0\nEND", allowed_in: ABSTRACT },
    Snippet { text: "SELECT ${1:guard} THEN\n\t$0\nEND", allowed_in: ABSTRACT },
    Snippet { text: "CHOICE\n\t$1\nOR\n\t$0\nEND", allowed_in: ABSTRACT },
    Snippet { text: "VAR ${1:name} IN\n\t$0\nEND", allowed_in: &[Refinement, Implementation] },
    Snippet {
        text: "WHILE ${1:condition} DO\n\t$0\nINVARIANT\n\t${2:predicate}\nVARIANT\n\
               \t${3:measure}\nEND",
        allowed_in: &[Implementation],
    },
];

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
        _ => match text::tree(db, file) {
            Some(tree) => items(db, cursor, wanted(db, cursor, &tree, &earlier)),
            None => check::visible_at(db, file, offset)
                .into_iter()
                .map(|name| named(db, name, Wanted::Formula))
                .filter(|item| is_spelled(&item.label))
                .collect(),
        },
    };
    Some(Completions { range, items })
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
                Some(entry.body_text.trim().chars().take(DETAIL_CHARACTERS).collect()),
            )
        });
    match wanted {
        Wanted::Header => headers(db, cursor),
        Wanted::Component(clause) => components(db, cursor, clause),
        Wanted::Promotion => promotions(db, cursor),
        Wanted::Callee => visible().filter(is_operation).map(named).collect(),
        Wanted::Statement => {
            let names = visible().filter(|name| name.is_writable || is_operation(name)).map(named);
            let skip = plain("skip", NameKind::Keyword, None);
            names.chain(definitions).chain(blocks(db, cursor)).chain([skip]).collect()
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

/// The blocks that the component allows. The specification of a local operation is like a machine.
fn blocks(db: &Db, cursor: Position) -> impl Iterator<Item = Completion> {
    let is_specification = text::code_at(db, cursor.file, cursor.offset).is_some_and(|code| {
        check::local_specification(db, cursor.file, code.name.clone())
            .is_some_and(|other| other.span == code.span)
    });
    let component = project::node(db, cursor.file).filter(|_| !is_specification);
    let kind = component.map_or(Machine, |node| node.kind);
    SNIPPETS.iter().filter(move |it| it.allowed_in.contains(&kind)).map(|it| {
        let label = it.text.split_whitespace().next().unwrap_or_default();
        Completion { snippet: Some(it.text.to_owned()), ..plain(label, NameKind::Keyword, None) }
    })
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
