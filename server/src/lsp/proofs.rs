//! The lenses and code actions that count verdicts and offer the server's commands.

use analysis::ide::proofs::{self, Activity, OperationTally};
use analysis::obligations::proving::Tally;
use analysis::{FileKind, SourceFile};
use text_size::TextRange;
use tower_lsp::lsp_types as lsp;

use super::commands::offer;
use super::extensions::{Command, Target};
use super::pool::Pool;
use super::snapshot::Snapshot;
use super::views;

/// The commands for the whole file at its header, and a count of verdicts over each operation and
/// clause.
pub fn lenses(snapshot: &Snapshot, pool: &Pool, uri: &lsp::Url) -> Option<Vec<lsp::CodeLens>> {
    let (db, file) = (&snapshot.db, snapshot.file(uri)?);
    let lens = |range, command| lsp::CodeLens {
        range: snapshot.range(file, range),
        command: Some(command),
        data: None,
    };
    let mut lenses = Vec::new();
    let header = proofs::header(db, file).map(|header| header.range).unwrap_or_default();
    for command in whole_file_commands(snapshot, file, &Target::file(uri)) {
        lenses.push(lens(header, command));
    }
    for group in proofs::operation_tallies(db, file, pool) {
        let target = Target { operation: Some(group.operation.to_string()), ..Target::file(uri) };
        let command = offer(title(&group), Command::Prove, &target);
        lenses.push(lens(TextRange::empty(group.offset), command));
    }
    Some(lenses)
}

/// The same commands as code actions, for editors that have no lenses.
pub fn actions(snapshot: &Snapshot, file: SourceFile, target: &Target) -> Vec<lsp::Command> {
    let mut commands = Vec::new();
    if proofs::header(&snapshot.db, file).is_some() {
        commands.push(offer("Prove this file", Command::Prove, target));
        commands.push(offer("Show the goals here", Command::ShowGoal, target));
    }
    commands.extend(whole_file_commands(snapshot, file, target));
    commands
}

/// Such as "3 proved, 1 refuted".
fn title(group: &OperationTally) -> String {
    let Tally { proved, refuted, unknown, vacuous, set_aside } = group.tally;
    let count = |wanted| group.undecided.iter().filter(|activity| **activity == wanted).count();
    let counts = [
        (proved - vacuous, "proved"),
        (vacuous, "vacuous"),
        (refuted, "refuted"),
        (unknown, "unknown"),
        (count(Activity::Running), "running"),
        (count(Activity::Queued), "queued"),
        (count(Activity::Idle), "to prove"),
    ];
    let counts = counts.iter().filter(|(count, _)| *count > 0);
    let counts: Vec<String> = counts.map(|(count, word)| format!("{count} {word}")).collect();
    counts.join(", ") + if set_aside > 0 { " (a contradiction is set aside)" } else { "" }
}

fn whole_file_commands(
    snapshot: &Snapshot,
    file: SourceFile,
    target: &Target,
) -> Vec<lsp::Command> {
    let path = file.path(&snapshot.db);
    let model_check = offer("Model-check", Command::Verify, target);
    if proofs::is_runnable(&snapshot.db, file) {
        vec![offer("Show HLL", Command::ShowTranslation, target), model_check]
    } else if FileKind::of(path) == Some(FileKind::Hll) && !views::is_view(path) {
        vec![model_check]
    } else {
        Vec::new()
    }
}
