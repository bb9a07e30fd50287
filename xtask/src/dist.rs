//! `cargo xtask dist`: the packages for this machine's platform, each of which gives the full
//! prover in one install.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::json;

use crate::client::Client;
use crate::shell::{cargo, command, root, run, target};
use crate::tools::Tools;

#[derive(clap::Args)]
pub struct Arguments {
    /// Then install from the wheel and from this repository's git URL, outside the checkout, and
    /// try each
    #[arg(long)]
    verify: bool,
}

pub fn build(arguments: &Arguments) -> Result<()> {
    let (tools, output) = (Tools::install()?, target().join("dist"));
    if output.exists() {
        fs::remove_dir_all(&output)?;
    }
    run(tools
        .command("maturin")
        .args(["build", "--release", "--locked", "--strip", "--out"])
        .arg(&output))?;
    let wheel = fs::read_dir(&output)?.next().context("maturin built no wheel")??.path();
    let extension = vsix(&tools, &target().join("release/balise"), &output)?;
    println!("{}\n{}", wheel.display(), extension.display());
    if arguments.verify { verify(&wheel) } else { Ok(()) }
}

/// Packages the extension with this server and Z3.
pub fn vsix(tools: &Tools, server: &Path, output: &Path) -> Result<PathBuf> {
    let extension = root().join("editors/vscode");
    fs::create_dir_all(extension.join("bin"))?;
    fs::create_dir_all(output)?;
    fs::copy(server, extension.join("bin/balise"))?;
    fs::copy(tools.python.join("z3"), extension.join("bin/z3"))?;
    run(command("strip").arg(extension.join("bin/balise")))?;
    fs::copy(root().join("LICENSE-MIT"), extension.join("LICENSE.txt"))?;
    tools.npm(&extension, "run --silent build")?;

    let platform = if cfg!(target_arch = "aarch64") { "linux-arm64" } else { "linux-x64" };
    let package = output.join(format!("balise-{}-{platform}.vsix", env!("CARGO_PKG_VERSION")));
    let mut vsce = tools.command("node");
    vsce.current_dir(&extension).args([
        "node_modules/@vscode/vsce/vsce",
        "package",
        "--no-dependencies",
    ]);
    run(vsce.args(["--allow-missing-repository", "--target", platform, "--out"]).arg(&package))?;
    Ok(package)
}

fn verify(wheel: &Path) -> Result<()> {
    let outside = tempfile::tempdir()?;
    let (from_wheel, from_git) = (outside.path().join("wheel"), outside.path().join("git"));
    run(command("python3").args(["-m", "venv"]).arg(&from_wheel))?;
    run(command(from_wheel.join("bin/pip")).args(["install", "--quiet"]).arg(wheel))?;
    let url = format!("file://{}", root().display());
    run(cargo("install --quiet --locked balise --git")
        .arg(url)
        .arg("--root")
        .arg(&from_git)
        .current_dir(outside.path()))?;
    // Only the wheel brings Z3, which the block example needs.
    for (installed, example) in [(from_wheel, "block"), (from_git, "trpl")] {
        run(command("cp")
            .arg("-r")
            .arg(root().join("examples").join(example))
            .arg(outside.path()))?;
        let (balise, project) = (installed.join("bin/balise"), outside.path().join(example));
        run(command(&balise)
            .args(["prove", "--no-cache", "."])
            .current_dir(&project)
            .env("PATH", ""))?;
        prove_in_editor(&balise, &project)?;
    }
    Ok(())
}

fn prove_in_editor(balise: &Path, project: &Path) -> Result<()> {
    let mut files = fs::read_dir(project)?.flatten().map(|entry| entry.path());
    let file = files
        .find(|file| file.extension().is_some_and(|ending| ending == "imp"))
        .context("no implementation")?;
    let mut client = Client::start(
        command(balise).env("PATH", ""),
        &[project],
        json!({}),
        json!({ "cache": false }),
    )?;
    client.open(&file, &fs::read_to_string(&file)?)?;
    let settled = client.wait("balise/obligationsChanged", |file| file["isSettled"] == true)?;
    let obligations = settled["obligations"].as_array().context("no obligations")?;
    ensure!(
        obligations.iter().all(|obligation| obligation["state"] == "proved"),
        "`balise lsp` left goals open"
    );
    println!("`balise lsp` proved the {} obligations of {}", obligations.len(), file.display());
    Ok(())
}
