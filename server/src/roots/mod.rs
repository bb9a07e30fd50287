//! A B component as the root of a model: its translation, and what `verify` and `simulate` make of it.

use analysis::prover::Stop;
use analysis::translate::{self, Options, Translation};
use analysis::{Db, Diagnostic, SourceFile};

/// The flags of every command that translates.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Translation of B")]
pub struct TranslationFlags {
    /// Translate this machine from its specification, although it has an implementation
    #[arg(long = "abstract", value_name = "MACHINE")]
    abstracted: Vec<String>,
    /// Translate every machine under the root from its specification
    #[arg(long)]
    abstract_all: bool,
    /// Let only this operation of the root run
    #[arg(long = "operation", value_name = "NAME")]
    operations: Vec<String>,
    /// The most iterations to try for a loop, and to keep of one without a bound [default: 128, and 4 kept]
    #[arg(long, value_name = "N")]
    unroll_limit: Option<u32>,
    /// Let its invariant stand for a loop without a bound
    #[arg(long)]
    loop_invariants: bool,
}

impl TranslationFlags {
    pub fn options(&self) -> Options {
        Options {
            abstracted: self.abstracted.iter().cloned().collect(),
            abstract_all: self.abstract_all,
            operations: self.operations.clone(),
            unroll_limit: self.unroll_limit,
            loop_invariants: self.loop_invariants,
            ..Options::default()
        }
    }
}

/// The translation of a root, or else the errors of its components or what could not be translated.
pub fn translated(db: &Db, root: SourceFile, options: &Options, stop: &Stop) -> Result<Translation, Vec<Diagnostic>> {
    let files = analysis::project::dependencies(db, &translate::components(db, root, options));
    let errors: Vec<Diagnostic> =
        files.iter().flat_map(|file| analysis::diagnostics(db, *file)).filter(Diagnostic::is_error).collect();
    if !errors.is_empty() {
        return Err(errors);
    }
    translate::translate(db, root, options, stop).map_err(|refusal| vec![refusal])
}
