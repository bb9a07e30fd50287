//! The first hover in a file that is slow to translate, against a check of that file.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::{Arguments, measure, median};
use crate::client::{Client, uri};

const ROUNDS: usize = 11;
const RELAYS: usize = 560;
const CONSTRAINTS: usize = 1800;

pub fn run(balise: &Path, arguments: &Arguments) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let file = match &arguments.file {
        Some(file) => file.canonicalize()?,
        None => {
            let file = folder.path().canonicalize()?.join("Relays.mch");
            std::fs::write(&file, relays())?;
            file
        }
    };
    let (mut checks, mut hovers) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        let check = measure(Command::new(balise).arg("check").arg(&file), None)?;
        ensure!(check.status == Some(0), "{} has errors", file.display());
        checks.push(check.wall);
        hovers.push(first_hover(balise, &file)?);
    }
    let (check, hover) = (median(checks), median(hovers));
    println!("| Check, ms | First hover, ms | That over the check |\n|---|---|---|");
    println!("| {:.1} | {:.1} | {:.2} |", check * 1e3, hover * 1e3, hover / check);
    Ok(())
}

/// The seconds from opening the file in a new server to the answer of a hover on the first word of
/// its initialisation.
fn first_hover(balise: &Path, file: &Path) -> Result<f64> {
    let text = std::fs::read_to_string(file)?;
    let (_, code) = text.split_once("INITIALISATION").context("the file has no initialisation")?;
    let before = &text[..text.len() - code.trim_start().len()];
    let column = before.rsplit('\n').next().unwrap_or_default().encode_utf16().count();
    let position = json!({ "line": before.matches('\n').count(), "character": column });

    let folder = file.parent().context("the file has no folder")?;
    let settings = json!({ "cache": false });
    let mut client = Client::start(&mut Command::new(balise), &[folder], json!({}), settings)?;
    let start = Instant::now();
    client.open(file, &text)?;
    let at = json!({ "textDocument": { "uri": uri(file) }, "position": position });
    let hover = client.request("textDocument/hover", at)?;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(hover.to_string().contains("HLL"), "the hover says nothing of HLL: {hover}");
    client.request("shutdown", json!(null))?;
    Ok(seconds)
}

/// A machine that starts with any setting of its relays in which no two rivals are both up.
fn relays() -> String {
    let mut rng = fastrand::Rng::with_seed(1);
    let names: Vec<String> = (0..RELAYS).map(|number| format!("relay{number}")).collect();
    let types: Vec<String> = names.iter().map(|name| format!("{name} : BOOL")).collect();
    let rivals = (0..CONSTRAINTS).map(|_| {
        let [one, other] = [(); 2].map(|()| &names[rng.usize(..RELAYS)]);
        format!("(not({one} = TRUE) or not({other} = TRUE))")
    });
    let rivals = rivals.collect::<Vec<_>>().join(" &\n");
    let (names, types) = (names.join(", "), types.join(" &\n"));
    format!(
        "MACHINE Relays\nDEFINITIONS\nTypes == {types};\nRivals == {rivals}\nVARIABLES {names}\n\
         INVARIANT {types}\nINITIALISATION {names} :(Types & Rivals)\nEND\n"
    )
}
