//! Tests of the static check. A project is a list of texts, each in the file that its header names.

mod editing;
mod rules;
mod typed_form;

use std::path::PathBuf;
use std::sync::Arc;

use crate::{Db, Diagnostic, Host, Settings, Severity, SourceFile};

fn load(host: &mut Host, texts: &[&str]) -> Vec<SourceFile> {
    host.set_files(texts.iter().map(|text| {
        let mut words = text.split([' ', '(', '\n']);
        let extension = match words.next().unwrap() {
            "MACHINE" => "mch",
            "REFINEMENT" => "ref",
            "IMPLEMENTATION" => "imp",
            _ => "sys",
        };
        (PathBuf::from(format!("/project/{}.{extension}", words.next().unwrap())), Arc::from(*text))
    }))
}

fn project(settings: Settings, texts: &[&str]) -> (Host, Vec<SourceFile>) {
    let mut host = Host::default();
    host.set_folders(vec![("/project".into(), Arc::new(settings))]);
    let files = load(&mut host, texts);
    (host, files)
}

/// The errors and warnings of the files.
fn faults(db: &Db, files: &[SourceFile]) -> Vec<Diagnostic> {
    let all = files.iter().flat_map(|file| super::diagnostics(db, *file));
    all.filter(|diagnostic| diagnostic.severity <= Severity::Warning).cloned().collect()
}

/// Each expectation is `code: the text that is marked`, with `?` after the code of a warning.
#[track_caller]
fn check_with(settings: Settings, texts: &[&str], expected: &[&str]) {
    let (host, files) = project(settings, texts);
    let faults = faults(host.db(), &files);
    let show = |fault: &Diagnostic| {
        let marked = &fault.place.file.text(host.db())[fault.place.range];
        format!("{}{}: {marked}", fault.code, if fault.is_error() { "" } else { "?" })
    };
    let messages: Vec<_> = faults.iter().map(|fault| &fault.message).collect();
    assert_eq!(
        faults.iter().map(show).collect::<Vec<_>>(),
        expected,
        "{texts:?} gives {messages:?}"
    );
}

#[track_caller]
fn check(texts: &[&str], expected: &[&str]) {
    check_with(Settings::default(), texts, expected);
}
