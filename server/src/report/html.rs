//! The assessor's page. It needs no other file and runs no script.

use std::collections::BTreeSet;
use std::fmt::{Display, Write};
use std::time::Duration;

use analysis::obligations::proving;
use analysis::obligations::vacuity::CheckedVerdict;
use analysis::prover::Verdict;
use analysis::{Db, Diagnostic, Location, SourceFile};
use sha2::{Digest, Sha256};

use super::{ComponentRows, Place, ProofResults, Status, count, json};
use crate::disk::relative;
use analysis::verify::{Answer, Verification};

pub struct Page<'a> {
    pub status: Status,
    pub proofs: &'a ProofResults,
    pub sources: Vec<SourceFile>,
    /// Each with the files that name it.
    pub models: &'a [(Vec<SourceFile>, Verification)],
    /// The versions of the SMT solvers.
    pub tools: Vec<String>,
    /// For a goal, and for a property.
    pub timeouts: (Duration, Duration),
}

impl Page<'_> {
    pub fn render(&self, db: &Db) -> String {
        let mut html = Html(format!(
            "<!DOCTYPE html>\n<html lang=en><meta charset=utf-8><title>Balise report</title>\n<style>\n{}</style>\n",
            include_str!("page.css")
        ));
        html.element("h1", "Verification report");
        html.element("p class=outcome", self.headline());
        html.diagnostics(db, "h2", &self.proofs.diagnostics);
        self.obligations(db, &mut html);
        for (files, verification) in self.models {
            let names: Vec<String> = files.iter().map(|file| relative(file.path(db))).collect();
            html.element("h2", format!("Model checking: {}", names.join(" with ")));
            model(db, &mut html, verification);
        }
        html.element("h2", "Assumptions of the proofs");
        html.list(self.assumptions(db));
        html.element("h2", "Tools");
        let own = format!(
            "Balise {} (prover {}), with CaDiCaL embedded",
            env!("CARGO_PKG_VERSION"),
            env!("BALISE_PROVER_VERSION")
        );
        let limits = format!(
            "Time allowed: {:?} for a goal, {:?} for a property",
            self.timeouts.0, self.timeouts.1
        );
        html.list([own].into_iter().chain(self.tools.iter().cloned()).chain([limits]));
        html.element("h2", "Sources");
        let digest = |file: &SourceFile| {
            Sha256::digest(file.text(db)).iter().map(|byte| format!("{byte:02x}")).collect()
        };
        let rows =
            self.sources.iter().map(|file| ("", vec![relative(file.path(db)), digest(file)]));
        html.table(&["File", "SHA-256 of its text in UTF-8"], rows);
        html.0
    }

    fn headline(&self) -> String {
        let mut text = String::from(match self.status {
            Status::Success => {
                "No error was found, and every obligation and property listed here holds, under the assumptions below."
            }
            Status::Undecided => {
                "No fault was found, but some obligations or properties are not decided."
            }
            Status::Fault => "There are errors, refuted obligations or falsified properties.",
        });
        if let Some(sentence) = self.proofs.contradictions_sentence() {
            let _ = write!(text, " {sentence}");
        }
        if self.proofs.tally().vacuous > 0 {
            let proofs = count(self.proofs.tally().vacuous, "vacuous proof");
            let _ = write!(text, " The report has {proofs}, where no run gets as far as the goal.");
        }
        text
    }

    fn obligations(&self, db: &Db, html: &mut Html) {
        html.element("h2", "Proof obligations");
        let rows = self.proofs.components.iter().map(|component| {
            let (name, tally) = (&component.name, component.tally());
            let class = [(tally.refuted, "refuted"), (tally.unknown, "unknown")]
                .into_iter()
                .find(|(count, _)| *count > 0);
            let counts = [tally.total(), tally.proved, tally.refuted, tally.unknown, tally.vacuous]
                .map(|count| count.to_string());
            (
                class.map_or("proved", |(_, class)| class),
                [name.clone()].into_iter().chain(counts).collect(),
            )
        });
        html.table(&["Component", "Goals", "Proved", "Refuted", "Unknown", "Vacuous proofs"], rows);
        for finding in self.proofs.rows().filter_map(|row| row.finding.as_ref()) {
            html.finding(db, &finding.diagnostic, &finding.details);
        }
        for ComponentRows { name, rows, .. } in &self.proofs.components {
            html.0 += "<details>";
            html.element("summary", format!("Every obligation of {name}"));
            let rows = rows.iter().filter_map(|row| {
                let CheckedVerdict { verdict, is_vacuous, set_aside, .. } =
                    row.judgement.as_ref()?;
                let engine =
                    if let Verdict::Proved { engine } | Verdict::Refuted { engine, .. } = verdict {
                        engine.to_string()
                    } else {
                        String::new()
                    };
                let line = Place::of(db, row.place).line.to_string();
                let (class, mut word) = match is_vacuous {
                    true => ("unknown", "vacuously proved".to_owned()),
                    false => (
                        json::Verdict::of(verdict).name(),
                        json::Verdict::of(verdict).name().to_owned(),
                    ),
                };
                if !set_aside.is_empty() {
                    word += ", with a contradiction set aside";
                }
                Some((class, vec![word, row.id.clone(), line, row.goal.clone(), engine]))
            });
            html.table(&["Verdict", "Obligation", "Line", "Goal", "Engine"], rows);
            html.0 += "</details>\n";
        }
    }

    fn assumptions(&self, db: &Db) -> BTreeSet<String> {
        let proved: Vec<_> = self.proofs.components.iter().map(|it| it.file).collect();
        proving::assumptions(db, &self.sources, &proved).iter().map(ToString::to_string).collect()
    }
}

fn model(db: &Db, html: &mut Html, verification: &Verification) {
    html.diagnostics(db, "h3", &verification.diagnostics);
    let rows = verification.verdicts.iter().map(|verdict| {
        let engine = match &verdict.answer {
            Answer::Valid { engine } | Answer::Falsified { engine, .. } => engine.to_string(),
            Answer::Indeterminate { .. } => String::new(),
        };
        let (word, kind) = (verdict.state().name(), super::json::PropertyKind::of(verdict).name());
        (
            word,
            vec![
                word.into(),
                verdict.name.clone(),
                kind.into(),
                place(db, verdict.location),
                engine,
            ],
        )
    });
    html.table(&["Verdict", "Property", "Kind", "Place", "Engine"], rows);
    for finding in verification.verdicts.iter().filter_map(super::verification::finding) {
        html.finding(db, &finding.diagnostic, &finding.details);
    }
    if !verification.assumptions.is_empty() {
        html.element("h3", "Assumptions of this model");
        html.list(&verification.assumptions);
    }
}

fn place(db: &Db, location: Location) -> String {
    let Place { file, line, .. } = Place::of(db, location);
    format!("{file}:{line}")
}

/// Every text goes through [`Html::element`], which escapes it.
struct Html(String);

impl Html {
    /// `tag` may be followed by attributes.
    fn element(&mut self, tag: &str, text: impl Display) {
        let text = text.to_string().replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        let _ = writeln!(self.0, "<{tag}>{text}</{}>", tag.split(' ').next().unwrap_or(tag));
    }

    fn list(&mut self, items: impl IntoIterator<Item = impl Display>) {
        self.0 += "<ul>";
        items.into_iter().for_each(|item| self.element("li", item));
        self.0 += "</ul>\n";
    }

    /// Each row has a class, which colours its first cell.
    fn table(&mut self, heads: &[&str], rows: impl Iterator<Item = (&'static str, Vec<String>)>) {
        self.0 += "<table><tr>";
        heads.iter().for_each(|head| self.element("th", head));
        for (class, cells) in rows {
            let _ = write!(self.0, "<tr class=\"{class}\">");
            cells.iter().for_each(|cell| self.element("td", cell));
        }
        self.0 += "</table>\n";
    }

    fn diagnostics(&mut self, db: &Db, heading: &str, found: &[Diagnostic]) {
        if !found.is_empty() {
            self.element(heading, "Errors and warnings");
            let rows = found.iter().map(|found| {
                (
                    found.severity.name(),
                    vec![
                        found.severity.name().into(),
                        place(db, found.place),
                        found.code.into(),
                        found.message.clone(),
                    ],
                )
            });
            self.table(&["Level", "Place", "Code", "Message"], rows);
        }
    }

    fn finding(&mut self, db: &Db, found: &Diagnostic, details: &str) {
        let _ = write!(self.0, "<section class={}>", found.severity.name());
        self.element("p", format!("{}: {}", place(db, found.place), found.message));
        self.element("pre", details);
        self.0 += "</section>\n";
    }
}
