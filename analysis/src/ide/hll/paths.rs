//! What the editor shows and offers of the paths that lead into a B root.

use rustc_hash::FxHashSet;
use syntax::hll::{SyntaxKind, SyntaxToken};
use text_size::TextSize;

use crate::b::check;
use crate::hll::group;
use crate::hll::model::Space;
use crate::ide::b::text;
use crate::ide::{Access, Block, Completion, Hover, NameKind, Occurrence, Position, language};
use crate::requirements::{self, Mention};
use crate::translate::{PathMeaning, PathSource, Paths, Presence, StablePath};
use crate::{Db, Location, SourceFile};

pub const NOT_A_B_NAME: &str = "this part of a path cannot be renamed";

pub fn mention_at(db: &Db, at: Position) -> Option<&Mention> {
    let mut mentions = requirements::mentions(db, at.file).iter();
    mentions.find(|mention| mention.range.contains_inclusive(at.offset))
}

/// Where the B declares the name that a path is named after.
pub fn declaration(db: &Db, target: &StablePath) -> Option<Location> {
    Some(text::bare_name(db, text::written(db, target.source.as_ref()?.declaration)))
}

/// A cursor on that declaration.
pub fn cursor_in_b(db: &Db, at: Position) -> Option<Position> {
    let Location { file, range } = declaration(db, &mention_at(db, at)?.target)?;
    Some(Position { file, offset: range.start() })
}

/// The segments of the file that are named after the same B name as that at the cursor, or else
/// that lead to the same place.
pub fn occurrences(db: &Db, at: Position) -> Option<Vec<Occurrence>> {
    let own = &mention_at(db, at)?.target;
    let is_same = |other: &StablePath| match (&own.source, &other.source) {
        (Some(own), Some(other)) => own.declaration == other.declaration,
        _ => own.path == other.path,
    };
    let same = requirements::mentions(db, at.file).iter().filter(|it| is_same(&it.target));
    let places = same.map(|mention| Location { file: at.file, range: mention.range });
    let mut found: Vec<_> =
        places.map(|location| Occurrence { location, access: Access::Read }).collect();
    found.dedup();
    Some(found)
}

pub fn hover(db: &Db, at: Position) -> Option<Hover> {
    let Mention { range, target } = mention_at(db, at)?;
    let path = Block::Code { language: "hll", text: target.path.clone() };
    let mut blocks = vec![path, Block::Text(meaning(target))];
    blocks.extend(part_meaning(target).map(Block::Text));
    if let (Some(source), Some(declared)) = (&target.source, declaration(db, target)) {
        blocks.extend(in_b(db, source, declared));
    }
    Some(Hover { range: *range, blocks })
}

/// What may follow the `::` of a path.
pub fn members(
    db: &Db,
    file: SourceFile,
    separator: &SyntaxToken,
    space: Space,
) -> Vec<Completion> {
    let Some(path) = separator.parent() else { return Vec::new() };
    let start = separator.text_range().start();
    let tokens = path.descendants_with_tokens().filter_map(|element| element.into_token());
    let tokens: Vec<_> = tokens.filter(|token| token.text_range().end() <= start).collect();
    let names = tokens.iter().filter(|token| token.kind() == SyntaxKind::Identifier);
    let segments: Vec<_> = names.map(|token| (token.text(), Space::Namespace)).collect();
    let roots = requirements::roots_of(db, file);
    let Some(&(first, _)) = segments.first() else {
        return offered(&roots.paths(db), &[String::new()], space);
    };
    let scopes = requirements::scopes(&group(db, file).model, start);
    let within = |all: Vec<&Paths>| {
        let walks = all.iter().map(|paths| requirements::walk(paths, &scopes, &segments));
        let ends = walks.filter_map(|found| Some(found.get(segments.len() - 1)?.path.clone()));
        offered(&all, &ends.collect::<Vec<_>>(), space)
    };
    let items = within(roots.paths(db));
    if items.is_empty() { within(roots.other_paths(db, file, first)) } else { items }
}

/// What a path may start with at an offset.
pub fn visible(db: &Db, file: SourceFile, offset: TextSize, space: Space) -> Vec<Completion> {
    let scopes = requirements::scopes(&group(db, file).model, offset);
    offered(&requirements::roots_of(db, file).paths(db), &scopes, space)
}

pub fn name_kind(target: &StablePath) -> NameKind {
    use PathMeaning::*;
    match target.meaning {
        Machine | Prefix | StartOfCycle | Calls | Selection | Numbered => NameKind::Module,
        LastCall | IsCalled => NameKind::Operation,
        Variable | VariableBefore | Chosen => NameKind::Variable,
        Constant | MachineParameter | ConstantChoice | DeferredSet => NameKind::Constant,
        EnumeratedSet | ChoiceType => NameKind::Type,
        Element | Choice => NameKind::Element,
        Input | Output | AnyVariable => NameKind::Parameter,
    }
}

fn offered(all: &[&Paths], namespaces: &[String], space: Space) -> Vec<Completion> {
    let (mut items, mut seen) = (Vec::new(), FxHashSet::default());
    for paths in all {
        for member in namespaces.iter().flat_map(|namespace| paths.members(namespace)) {
            let own = member.meaning.space();
            if member.presence == Presence::Expected
                && (own == space || own == Space::Namespace)
                && seen.insert((&member.name, own))
            {
                let symbol = member.source.as_ref().and_then(|source| source.symbol.as_ref());
                items.push(Completion {
                    label: member.name.to_string(),
                    kind: name_kind(member),
                    detail: symbol.map(|symbol| check::describe_sort(&symbol.sort)),
                    snippet: None,
                });
            }
        }
    }
    items
}

/// The declaration of a name, with its type and its comment.
fn in_b(db: &Db, source: &PathSource, declared: Location) -> Vec<Block> {
    let symbol = source.symbol.as_ref().filter(|_| text::is_classical(db, declared.file));
    let Some(symbol) = symbol else {
        let cursor = Position { file: declared.file, offset: declared.range.start() };
        let hover = language(db, declared.file).hover(db, cursor);
        return hover.map(|hover| hover.blocks).unwrap_or_default();
    };
    let mut lines = match symbol.sort.element() {
        Some(prover::Sort::Enumeration(set)) if set.name == symbol.name => {
            format!("{} = {{{}}}", symbol.name, set.elements.join(", "))
        }
        _ => format!("{} : {}", symbol.name, check::describe_sort(&symbol.sort)),
    };
    let typing = source.typing.map(|span| crate::project::locate(db, span));
    if let Some(conjunct) = typing.map(|place| text::excerpt(db, place)).filter(|it| *it != lines) {
        lines = format!("{lines}\n{conjunct}");
    }
    let comment = text::documentation(db, declared).or_else(|| text::documentation(db, typing?));
    let code = Block::Code { language: "b", text: lines };
    [code].into_iter().chain(comment.map(Block::Text)).collect()
}

fn meaning(target: &StablePath) -> String {
    let symbol = target.source.as_ref().and_then(|source| source.symbol.as_ref());
    let name = symbol.map_or("", |symbol| &symbol.name);
    let (machine, operation) = (&target.instance, target.operation.as_deref().unwrap_or_default());
    let of_call = |what: &str| {
        format!(
            "The {what} `{name}` of the last call of `{operation}` in this cycle. It is \
             meaningless if `{operation}` is not called."
        )
    };
    let words = match target.meaning {
        PathMeaning::Machine => format!("The data and the calls of the machine `{machine}`."),
        PathMeaning::Prefix => format!("The instances with the prefix `{}`.", target.name),
        PathMeaning::StartOfCycle => {
            format!("The variables of `{machine}` at the start of the cycle.")
        }
        PathMeaning::Calls => format!("Which operations of `{machine}` this cycle calls."),
        PathMeaning::LastCall => {
            format!("The parameters of the last call of `{operation}` in this cycle.")
        }
        PathMeaning::Selection => format!("The choice among the operations of `{machine}`."),
        PathMeaning::Numbered => format!(
            "The inner streams of `{machine}`. Their names change with the code, so a requirement \
             should not use them."
        ),
        PathMeaning::Variable => {
            format!("The variable `{name}` of `{machine}`, at the end of the cycle.")
        }
        PathMeaning::VariableBefore => {
            format!("The variable `{name}` of `{machine}`, at the start of the cycle.")
        }
        PathMeaning::Constant => format!("The constant `{name}` of `{machine}`."),
        PathMeaning::MachineParameter => format!("The parameter `{name}` of `{machine}`."),
        PathMeaning::ConstantChoice => {
            format!("The input that chooses `{name}` in the first cycle, if nothing defines it.")
        }
        PathMeaning::DeferredSet => {
            format!("Tests membership of the set `{name}` of `{machine}`, if VALUES gives it.")
        }
        PathMeaning::EnumeratedSet => format!("The enumerated set `{name}` of `{machine}`."),
        PathMeaning::Element => format!("An element of an enumerated set of `{machine}`."),
        PathMeaning::IsCalled => format!("True if `{operation}` is called during this cycle."),
        PathMeaning::Input => of_call("input"),
        PathMeaning::Output => of_call("output"),
        PathMeaning::AnyVariable => of_call("parameter"),
        PathMeaning::Chosen => format!("The operation of `{machine}` that runs in this cycle."),
        PathMeaning::Choice => format!("The value of `chosen` when `{operation}` runs."),
        PathMeaning::ChoiceType => format!("The type of the operations of `{machine}`."),
    };
    match target.presence {
        Presence::NeverCalled => {
            words + " No cycle makes such a call, so the model lacks this path."
        }
        Presence::Expected | Presence::Possible => words,
    }
}

fn part_meaning(target: &StablePath) -> Option<String> {
    let is_function = target.source.as_ref()?.symbol.as_ref()?.sort.element().is_some();
    Some(match target.part.as_str() {
        "" => return None,
        "defined" if is_function => "This part tells whether an argument is in its domain.".into(),
        "value" if is_function => "This part gives its result for an argument.".into(),
        part => format!("This stream holds its part `{part}`."),
    })
}
