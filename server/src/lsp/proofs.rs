//! Requests that read verdicts: code lenses, the values along a failing path, and goals for
//! reading.

use std::sync::Arc;

use analysis::b::check;
use analysis::obligations::proving::Tally;
use analysis::obligations::{self, Obligation, verdicts};
use analysis::prover::Verdict;
use analysis::{FileKind, Location, SourceFile, ide, project};
use indexmap::IndexMap;
use serde_json::json;
use text_size::{TextRange, TextSize};
use tower_lsp::lsp_types as lsp;

use super::pool::Pool;
use super::sheet::judgement;
use super::snapshot::Snapshot;
use super::{commands, to_protocol};

/// A count of verdicts over each operation and clause, and the commands that apply to the whole
/// file.
pub fn lenses(snapshot: &Snapshot, pool: &Pool, uri: &lsp::Url) -> Option<Vec<lsp::CodeLens>> {
    let (db, file) = (&snapshot.db, snapshot.file(uri)?);
    let lens = |range: TextRange, command| lsp::CodeLens {
        range: snapshot.range(file, range),
        command: Some(command),
        data: None,
    };
    let header =
        check::component(db, file).map(|component| project::locate(db, component.span).range);
    let whole = whole_file_commands(snapshot, file, json!({ "uri": uri }));
    let mut lenses: Vec<_> =
        whole.into_iter().map(|command| lens(header.unwrap_or_default(), command)).collect();

    let mut groups = IndexMap::<_, Vec<Arc<Obligation>>>::new();
    obligations::of_file(db, file)
        .into_iter()
        .for_each(|goal| groups.entry(goal.operation.clone()).or_default().push(goal));
    for (name, goals) in groups {
        let operation = if name == obligations::INITIALISATION {
            check::initialisation(db, file)
        } else {
            check::operation(db, file, name.clone())
        };
        let place =
            project::locate(db, operation.map_or(goals[0].span, |operation| operation.span));
        let known: Vec<_> = goals.iter().filter_map(|goal| judgement(pool, goal)).collect();
        let Tally { proved, refuted, unknown, vacuous, set_aside } =
            Tally::of(known.iter().map(|it| &**it));
        let counts = [
            (proved - vacuous, "proved"),
            (vacuous, "vacuous"),
            (refuted, "refuted"),
            (unknown, "unknown"),
            (goals.len() - known.len(), "to prove"),
        ];
        let counts: Vec<String> = counts
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, word)| format!("{count} {word}"))
            .collect();
        let title =
            counts.join(", ") + if set_aside > 0 { " (a contradiction is set aside)" } else { "" };
        let command = commands::command(
            title,
            commands::PROVE,
            json!({ "uri": uri, "operation": name.as_str() }),
        );
        lenses.extend(
            (place.file == file).then(|| lens(TextRange::empty(place.range.start()), command)),
        );
    }
    Some(lenses)
}

/// The same commands as code actions, for editors that have no lenses.
pub fn actions(
    snapshot: &Snapshot,
    uri: &lsp::Url,
    place: Location,
    position: lsp::Position,
) -> Vec<lsp::Command> {
    let target = json!({ "uri": uri, "position": position });
    let mut found = whole_file_commands(snapshot, place.file, target.clone());
    if check::component(&snapshot.db, place.file).is_some() {
        found.insert(
            0,
            commands::command("Show the goals here".into(), commands::SHOW_GOAL, target.clone()),
        );
        found.insert(0, commands::command("Prove this file".into(), commands::PROVE, target));
    }
    found
}

/// For the first refuted goal of each operation, the value that each statement on the way writes.
pub fn counterexample_hints(
    snapshot: &Snapshot,
    pool: &Pool,
    place: Location,
) -> Vec<lsp::InlayHint> {
    let (mut shown, mut labels) = (Vec::new(), IndexMap::<TextSize, Vec<String>>::new());
    for obligation in obligations::of_file(&snapshot.db, place.file) {
        let Some(found) =
            judgement(pool, &obligation).filter(|_| !shown.contains(&obligation.operation))
        else {
            continue;
        };
        let Verdict::Refuted { counterexample, .. } = &found.verdict else { continue };
        shown.push(obligation.operation.clone());
        let explanation = obligation.without(&found.set_aside).explain(counterexample);
        let writes = explanation
            .writes
            .iter()
            .map(|write| (write.span, format!("{} = {}", write.name, write.value)));
        let operation = check::operation(&snapshot.db, place.file, obligation.operation.clone());
        let start = [explanation.inputs.as_slice(), &explanation.before].concat();
        let start = operation
            .filter(|_| !start.is_empty())
            .map(|operation| (operation.span, verdicts::list(&start)));
        for (span, label) in start.into_iter().chain(writes) {
            let at = project::locate(&snapshot.db, span);
            if at.file == place.file && place.range.contains_inclusive(at.range.start()) {
                labels.entry(line_end(snapshot, at)).or_default().push(label);
            }
        }
    }
    let hints = labels
        .into_iter()
        .map(|(offset, labels)| ide::InlayHint { offset, label: labels.join(", ") });
    hints.map(|hint| to_protocol::inlay_hint(snapshot, place.file, hint)).collect()
}

/// The goal of this id, or else those whose cause or conjunct starts on the line nearest to
/// `offset`, failures first.
pub fn goals(
    snapshot: &Snapshot,
    pool: &Pool,
    file: SourceFile,
    id: Option<&str>,
    offset: TextSize,
) -> Option<String> {
    let (db, mut goals) = (&snapshot.db, obligations::of_file(&snapshot.db, file));
    let lines = analysis::lines(db, file);
    let distance = |goal: &Obligation| {
        let marked = judgement(pool, goal)
            .and_then(|judgement| verdicts::failure(db, goal, &judgement))
            .map(|found| found.diagnostic.place);
        let places = [goal.span, goal.conjunct]
            .map(|span| project::locate(db, span))
            .into_iter()
            .chain(marked);
        let here = places.filter(|place| place.file == file);
        here.map(|place| lines.line(place.range.start()).abs_diff(lines.line(offset)))
            .min()
            .unwrap_or(u32::MAX)
    };
    match id {
        Some(id) => goals.retain(|goal| goal.id == id),
        None => {
            let nearest = goals.iter().map(|goal| distance(goal)).min()?;
            goals.retain(|goal| distance(goal) == nearest);
        }
    }
    goals.sort_by_key(|goal| judgement(pool, goal).is_some_and(|it| it.is_proved()));
    let views: Vec<String> = goals
        .iter()
        .map(|goal| verdicts::view(db, goal, judgement(pool, goal).as_deref()))
        .collect();
    (!views.is_empty()).then(|| views.join("\n----\n\n"))
}

fn whole_file_commands(
    snapshot: &Snapshot,
    file: SourceFile,
    target: serde_json::Value,
) -> Vec<lsp::Command> {
    let path = file.path(&snapshot.db);
    let component = check::component(&snapshot.db, file);
    let is_runnable = component.is_some_and(|component| {
        component.kind == analysis::b::ir::ComponentKind::Implementation
            || !component.method.rules().has_implementations
    });
    let is_model = FileKind::of(path) == Some(FileKind::Hll) && !super::views::is_view(path);
    let offered = [
        (is_runnable, "Show HLL", commands::SHOW_TRANSLATION),
        (is_runnable || is_model, "Model-check", commands::VERIFY),
    ];
    let offered = offered.into_iter().filter(|(applies, ..)| *applies);
    offered.map(|(_, title, name)| commands::command(title.into(), name, target.clone())).collect()
}

fn line_end(snapshot: &Snapshot, at: Location) -> TextSize {
    let lines = analysis::lines(&snapshot.db, at.file);
    lines.offset(
        at.file.text(&snapshot.db),
        lines.line(at.range.start()),
        u32::MAX,
        analysis::ColumnUnit::Byte,
    )
}
