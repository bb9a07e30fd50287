//! The project's chores: `cargo xtask test`, `lint`, `bench` and `dist`.

mod bench;
mod client;
mod dist;
mod shell;
mod test;
mod tools;

use clap::Parser;

#[derive(Parser)]
#[command(name = "cargo xtask")]
enum Task {
    /// Install the pinned tools under target/ and run every test
    Test(test::Arguments),
    /// Check formatting, lints and types, in every language
    Lint,
    /// Measure speed and memory
    Bench(bench::Arguments),
    /// Build the VS Code extension and the Python wheel into target/dist
    Dist(dist::Arguments),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Test(arguments) => test::run_all(&arguments),
        Task::Dist(arguments) => dist::build(&arguments),
        Task::Lint => test::lint(),
        Task::Bench(arguments) => bench::run(&arguments),
    }
}
