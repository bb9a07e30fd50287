//! The assessor's page. It needs no other file and runs no script.

use std::collections::BTreeSet;
use std::fmt::{Display, Write};
use std::time::Duration;

use analysis::obligations::proving;
use analysis::prover::Verdict;
use analysis::verify::{Answer, Verification};
use analysis::{Db, Diagnostic, Location, SourceFile};
use sha2::{Digest, Sha256};

use super::{
    ComponentRows, Finding, ObligationRow, Place, ProofResults, Status, count, json, verification,
};
use crate::disk::relative;

const HEAD: &str = concat!(
    "<!DOCTYPE html>\n<html lang=en><meta charset=utf-8><title>Balise report</title>\n<style>\n",
    include_str!("page.css"),
    "</style>\n",
);

pub struct Page<'a> {
    pub status: Status,
    pub proofs: &'a ProofResults,
    pub models: &'a [CheckedModel],
    /// The files that were named, with all that they refer to.
    pub sources: Vec<SourceFile>,
    pub solver_versions: Vec<String>,
    pub goal_timeout: Duration,
    pub property_timeout: Duration,
}

pub struct CheckedModel {
    /// Its root, if it has one, then its HLL files.
    pub files: Vec<SourceFile>,
    pub verification: Verification,
}

impl Page<'_> {
    pub fn render(&self, db: &Db) -> String {
        let mut html = Html(HEAD.to_owned());
        html.element("h1", "Verification report");
        html.element("p class=outcome", self.headline());
        html.diagnostics(db, "h2", &self.proofs.diagnostics);
        self.write_obligations(db, &mut html);
        for model in self.models {
            model.write(db, &mut html);
        }
        self.write_assumptions(db, &mut html);
        self.write_tools(&mut html);
        self.write_sources(db, &mut html);
        html.0
    }

    fn headline(&self) -> String {
        let mut text = String::from(match self.status {
            Status::Success => {
                "No error was found, and every obligation and property listed here holds, under \
                 the assumptions below."
            }
            Status::Undecided => {
                "No fault was found, but some obligations or properties are not decided."
            }
            Status::Fault => "There are errors, refuted obligations or falsified properties.",
        });
        if let Some(sentence) = self.proofs.contradictions_sentence() {
            let _ = write!(text, " {sentence}");
        }
        let vacuous = self.proofs.tally().vacuous;
        if vacuous > 0 {
            let proofs = count(vacuous, "vacuous proof");
            let _ = write!(text, " The report has {proofs}, where no run gets as far as the goal.");
        }
        text
    }

    fn write_obligations(&self, db: &Db, html: &mut Html) {
        html.element("h2", "Proof obligations");
        let heads = ["Component", "Goals", "Proved", "Refuted", "Unknown", "Vacuous proofs"];
        html.table(&heads, self.proofs.components.iter().map(component_row));
        for finding in self.proofs.rows().filter_map(|row| row.finding.as_ref()) {
            html.finding(db, finding);
        }
        for ComponentRows { name, rows, .. } in &self.proofs.components {
            html.0 += "<details>";
            html.element("summary", format!("Every obligation of {name}"));
            let rows = rows.iter().filter_map(|row| obligation_row(db, row));
            html.table(&["Verdict", "Obligation", "Line", "Goal", "Engine"], rows);
            html.0 += "</details>\n";
        }
    }

    fn write_assumptions(&self, db: &Db, html: &mut Html) {
        let proved: Vec<_> = self.proofs.components.iter().map(|it| it.file).collect();
        let assumptions = proving::assumptions(db, &self.sources, &proved);
        html.element("h2", "Assumptions of the proofs");
        html.list(assumptions.iter().map(ToString::to_string).collect::<BTreeSet<_>>());
    }

    fn write_tools(&self, html: &mut Html) {
        let (version, prover) = (env!("CARGO_PKG_VERSION"), env!("BALISE_PROVER_VERSION"));
        let mut lines = vec![format!("Balise {version} (prover {prover}), with CaDiCaL embedded")];
        lines.extend_from_slice(&self.solver_versions);
        lines.push(format!(
            "Time allowed: {:?} for a goal, {:?} for a property",
            self.goal_timeout, self.property_timeout
        ));
        html.element("h2", "Tools");
        html.list(lines);
    }

    fn write_sources(&self, db: &Db, html: &mut Html) {
        let row = |file: &SourceFile| {
            let digest = format!("{:x}", Sha256::digest(file.text(db)));
            Row { class: "", cells: vec![relative(file.path(db)), digest] }
        };
        html.element("h2", "Sources");
        html.table(&["File", "SHA-256 of its text in UTF-8"], self.sources.iter().map(row));
    }
}

impl CheckedModel {
    fn write(&self, db: &Db, html: &mut Html) {
        let Verification { diagnostics, verdicts, assumptions, .. } = &self.verification;
        let names: Vec<String> = self.files.iter().map(|file| relative(file.path(db))).collect();
        html.element("h2", format!("Model checking: {}", names.join(" with ")));
        html.diagnostics(db, "h3", diagnostics);
        let rows = verdicts.iter().map(|verdict| {
            let engine = match &verdict.answer {
                Answer::Valid { engine } | Answer::Falsified { engine, .. } => engine.to_string(),
                Answer::Indeterminate { .. } => String::new(),
            };
            let (state, kind) = (verdict.state().name(), json::PropertyKind::of(verdict).name());
            let (name, place) = (verdict.name.clone(), place(db, verdict.location));
            Row { class: state, cells: vec![state.into(), name, kind.into(), place, engine] }
        });
        html.table(&["Verdict", "Property", "Kind", "Place", "Engine"], rows);
        for finding in verdicts.iter().filter_map(verification::finding) {
            html.finding(db, &finding);
        }
        if !assumptions.is_empty() {
            html.element("h3", "Assumptions of this model");
            html.list(assumptions);
        }
    }
}

fn component_row(component: &ComponentRows) -> Row {
    let tally = component.tally();
    let worst = if tally.refuted > 0 {
        json::Verdict::Refuted
    } else if tally.unknown > 0 {
        json::Verdict::Unknown
    } else {
        json::Verdict::Proved
    };
    let counts = [tally.total(), tally.proved, tally.refuted, tally.unknown, tally.vacuous];
    let mut cells = vec![component.name.clone()];
    cells.extend(counts.map(|count| count.to_string()));
    Row { class: worst.name(), cells }
}

fn obligation_row(db: &Db, row: &ObligationRow) -> Option<Row> {
    let checked = row.checked.as_ref()?;
    let engine = match &checked.verdict {
        Verdict::Proved { engine } | Verdict::Refuted { engine, .. } => engine.to_string(),
        Verdict::Unknown { .. } => String::new(),
    };
    let mut class = json::Verdict::of(&checked.verdict).name();
    let mut verdict = class.to_owned();
    if checked.is_vacuous {
        // It takes the colour of a warning, since the assessor should look at it.
        (class, verdict) = (json::Verdict::Unknown.name(), "vacuously proved".to_owned());
    }
    if !checked.set_aside.is_empty() {
        verdict += ", with a contradiction set aside";
    }
    let line = Place::of(db, row.place).line.to_string();
    Some(Row { class, cells: vec![verdict, row.id.clone(), line, row.goal.clone(), engine] })
}

fn place(db: &Db, location: Location) -> String {
    let Place { file, line, .. } = Place::of(db, location);
    format!("{file}:{line}")
}

/// Every text goes through [`Html::element`], which escapes it.
struct Html(String);

struct Row {
    /// A class of `page.css`, which colours the first cell.
    class: &'static str,
    cells: Vec<String>,
}

impl Html {
    /// `tag` may be followed by attributes.
    fn element(&mut self, tag: &str, text: impl Display) {
        let text = text.to_string().replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let _ = writeln!(self.0, "<{tag}>{text}</{}>", tag.split(' ').next().unwrap_or(tag));
    }

    fn list(&mut self, items: impl IntoIterator<Item = impl Display>) {
        self.0 += "<ul>";
        for item in items {
            self.element("li", item);
        }
        self.0 += "</ul>\n";
    }

    fn table(&mut self, heads: &[&str], rows: impl Iterator<Item = Row>) {
        self.0 += "<table><tr>";
        for head in heads {
            self.element("th", head);
        }
        for Row { class, cells } in rows {
            let _ = write!(self.0, "<tr class=\"{class}\">");
            for cell in cells {
                self.element("td", cell);
            }
        }
        self.0 += "</table>\n";
    }

    fn diagnostics(&mut self, db: &Db, heading: &str, found: &[Diagnostic]) {
        if found.is_empty() {
            return;
        }
        let row = |found: &Diagnostic| {
            let (level, place) = (found.severity.name(), place(db, found.place));
            let cells = vec![level.into(), place, found.code.into(), found.message.clone()];
            Row { class: level, cells }
        };
        self.element(heading, "Errors and warnings");
        self.table(&["Level", "Place", "Code", "Message"], found.iter().map(row));
    }

    fn finding(&mut self, db: &Db, Finding { diagnostic, details }: &Finding) {
        let _ = write!(self.0, "<section class={}>", diagnostic.severity.name());
        self.element("p", format!("{}: {}", place(db, diagnostic.place), diagnostic.message));
        self.element("pre", details);
        self.0 += "</section>\n";
    }
}
