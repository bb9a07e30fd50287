//! What checking and simulation need of a model, and the model that HLL files make by themselves.

use prover::checker::{Options, Run};
use prover::{Step, Stop};

use super::trace::{self, Focus, Replay, ReplayError, StoredTrace, Trace};
use super::{Answer, Assumption, Interpretation, Reason, Verdict, Verification, checking};
use crate::hll::{Design, Model, Place, Property, PropertyKind};
use crate::{Db, Diagnostic, Location, SourceFile};

/// An HLL model that can state its results in terms of its sources. The default methods are right
/// where the sources are the HLL itself.
pub trait SourceModel: Sync {
    fn hll(&self) -> &Model;

    /// The place in the sources that a place in the HLL comes from.
    fn locate(&self, place: Place) -> Location;

    /// The verdicts on the sources.
    fn verify(&self, db: &Db, options: &Options) -> Verification;

    fn diagnostics(&self) -> Vec<Diagnostic> {
        self.hll().diagnostics.iter().map(|found| self.locate_diagnostic(found)).collect()
    }

    fn elaborate(&self, stop: &Stop) -> Result<Design, Diagnostic<Place>> {
        self.hll().elaborate(stop)
    }

    /// What a property is called, given its name and its place in the HLL.
    fn property_name(&self, name: &str, _place: Place) -> String {
        name.to_owned()
    }

    fn assumptions(&self) -> Vec<Assumption> {
        Vec::new()
    }

    /// Why these steps, which break a property of the HLL, may show no fault of the sources.
    fn doubt(&self, _design: &Design, _property: &Property, _steps: &[Step]) -> Option<Reason> {
        None
    }

    /// Verdicts on the parts of the sources that no step of the model can run.
    fn never_enabled(&self, _design: &Design, _options: &Options) -> Vec<Verdict> {
        Vec::new()
    }

    fn trace(&self, design: &Design, steps: &[Step], focus: Focus) -> Trace {
        Trace::of_streams(design, steps, focus)
    }

    /// The names that a stored trace may have for its columns.
    fn columns(&self, design: &Design) -> Vec<String> {
        trace::scalars(design).map(|scalar| scalar.name).collect()
    }

    /// The free values that a stored trace fixes.
    fn replay(&self, design: &Design, stored: &StoredTrace) -> Result<Replay, ReplayError> {
        Replay::new(design, stored)
    }

    /// What running the sources themselves on the inputs of a run shows, if they can be run.
    fn interpret(&self, _db: &Db, _design: &Design, _run: &Run) -> Option<Interpretation> {
        None
    }

    fn locate_diagnostic(&self, found: &Diagnostic<Place>) -> Diagnostic {
        found.map_places(|place| self.locate(*place))
    }

    /// An answer, under the name and at the place that its property has in the sources.
    fn verdict(&self, property: &Property, answer: Answer) -> Verdict {
        Verdict {
            name: self.property_name(&property.name, property.place),
            is_sanity: property.kind == PropertyKind::Sanity,
            location: self.locate(property.place),
            answer,
        }
    }
}

/// HLL files that make one model.
pub struct HllModel {
    files: Vec<SourceFile>,
    hll: Model,
}

impl HllModel {
    pub fn new(db: &Db, files: &[SourceFile]) -> HllModel {
        let texts: Vec<&str> = files.iter().map(|file| file.text(db)).collect();
        HllModel { hll: Model::new(&texts), files: files.to_vec() }
    }
}

impl SourceModel for HllModel {
    fn hll(&self) -> &Model {
        &self.hll
    }

    fn locate(&self, Place { text, range }: Place) -> Location {
        Location { file: self.files[text], range }
    }

    fn verify(&self, db: &Db, options: &Options) -> Verification {
        let files: Vec<_> = self.files.iter().map(|file| file.path(db)).collect();
        let _span = tracing::info_span!("model_check", ?files).entered();
        let mut verification = checking::check(self, options);
        if let Some(&file) = self.files.first() {
            verification.warn_if_empty(Location { file, range: Default::default() });
        }
        verification
    }
}
