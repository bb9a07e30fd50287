//! `cargo xtask test` and `cargo xtask lint`.

use std::path::PathBuf;

use anyhow::Result;

use crate::dist;
use crate::shell::{cargo, root, run, target};
use crate::tools::{self, Tools};

#[derive(clap::Args)]
pub struct Arguments {
    /// Also run the tests on the public models in this folder (see docs/testing.md)
    #[arg(long, value_name = "FOLDER")]
    corpus: Option<PathBuf>,
    /// Run only the test in VS Code
    #[arg(long)]
    vscode: bool,
    /// Install nothing, and run only the quick tests that need no solver and no editor
    #[arg(long, conflicts_with_all = ["corpus", "vscode"])]
    quick: bool,
}

/// `--quick` leaves out the tests whose names contain one of these.
const NOT_QUICK: &[&str] = &[
    // These need an SMT solver.
    "smt::",
    "solvers::",
    "theorems::",
    "proof_cases",
    "the_encoding_agrees",
    "words_decide",
    "decomposition::the_example_is_proved",
    "no_solver_outlives",
    // These need ABC, GNU parallel or Neovim.
    "abc_agrees",
    "shards_cover",
    "neovim::",
    // These take long.
    "oracle::",
    "translate::loops::",
    "wrong_models_fail",
];

pub fn run_all(arguments: &Arguments) -> Result<()> {
    if arguments.quick {
        return run_quick();
    }
    tools::install_system_programs()?;
    let tools = Tools::install()?;
    tools.install_vscode()?;
    let mut tests = cargo("test --locked --workspace --no-fail-fast");
    tests.env("PATH", &tools.path);
    match &arguments.corpus {
        Some(corpus) => drop(
            tests.env("BALISE_CORPUS", corpus.canonicalize()?).args(["--", "--include-ignored"]),
        ),
        None => {
            eprintln!("No --corpus was given, so the tests on public models are listed as ignored.")
        }
    }
    run(&mut if arguments.vscode { cargo("build --locked") } else { tests })?;

    let extension = dist::vsix(&tools, &target().join("debug/balise"), &target().join("vscode"))?;
    let mut editor = tools.command("node");
    editor.env("BALISE_VSIX", extension).env("BALISE_NODE_TOOLS", tools::folder().join("node"));
    run(editor.args(["--test", "--test-concurrency=1", "tests/vscode/*.test.mjs"]))
}

fn run_quick() -> Result<()> {
    eprintln!("Tests with one of these in their name are left out: {}", NOT_QUICK.join(" "));
    let mut tests = cargo("test --workspace --no-fail-fast -- --quiet");
    for name in NOT_QUICK {
        tests.args(["--skip", name]);
    }
    run(&mut tests)
}

pub fn lint() -> Result<()> {
    run(&mut cargo("fmt --all --check"))?;
    run(&mut cargo("clippy --locked --workspace --all-targets -- --deny warnings"))?;

    tools::install_system_programs()?;
    let tools = Tools::install()?;
    tools.npm(&root().join("editors/vscode"), "run lint")?;
    tools.install_lua_checker()?;
    run(tools.command("luacheck").args(["--quiet", "editors/nvim", "tests/nvim"]))?;
    let runtime = tools
        .command("nvim")
        .args(["--clean", "--headless", "+lua io.write(vim.env.VIMRUNTIME)", "+q"])
        .output()?;
    let mut checker = tools.command("emmylua_check");
    run(checker
        .env("VIMRUNTIME", String::from_utf8(runtime.stdout)?)
        .args(["--warnings-as-errors", "editors/nvim"]))
}
