//! The model of a B root: its translation, perhaps something to compare it with, and the user's HLL
//! files.

use indexmap::IndexSet;
use prover::checker::{self, Run};
use prover::{Step, Stop};

use super::trace::{Focus, Replay, ReplayError, StoredTrace, Trace, b_terms};
use super::{
    Assumption, Interpretation, Reason, SourceModel, Verdict, Verification, b_verdicts,
    counterexample, enabled,
};
use crate::b::check;
use crate::hll::{Design, Model, Place, Property, PropertyKind};
use crate::translate::{
    self, Cells, Claim, ClaimKind, Equivalence, FailureImpact, Omission, Options, TraceMap,
    Translation,
};
use crate::validate::{self, InstanceTree};
use crate::{Db, Diagnostic, Location, SourceFile, findings, project};

/// What the model of a B root is made of.
#[derive(Clone)]
pub struct ModelDefinition {
    pub root: SourceFile,
    pub options: Options,
    /// HLL files, with requirements or an environment.
    pub files: Vec<SourceFile>,
    pub target: Option<EquivalenceTarget>,
}

/// What the root is claimed to be equivalent to.
#[derive(Clone, Copy)]
pub enum EquivalenceTarget {
    Implementation(SourceFile),
    /// An HLL file.
    Design(SourceFile),
}

/// The texts of its HLL are the `translations`, then the `equivalence`, then the `files`. All but
/// the files are *generated*.
pub struct BModel {
    pub(super) definition: ModelDefinition,
    /// That of the root, and that of a second implementation.
    translations: Vec<Translation>,
    /// It is empty without a target.
    equivalence: Equivalence,
    files: Vec<SourceFile>,
    hll: Model,
    /// The root's header, which stands for whatever has no place of its own in the B.
    header: Location,
    /// The properties that a narrower model of the same sources has falsified. They are not checked
    /// again.
    pub(super) already_falsified: Vec<PropertyId>,
}

/// What a property is known by, in every model of the same sources.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct PropertyId {
    pub name: String,
    pub location: Location,
}

/// The names of the streams that a comparison adds start with this.
const COMPARISON_PREFIX: &str = "'#";

/// The translation of a root, or else the errors of its components or what could not be translated.
pub fn translated(
    db: &Db,
    root: SourceFile,
    options: &Options,
    stop: &Stop,
) -> Result<Translation, Vec<Diagnostic>> {
    let errors = static_errors(db, root, options);
    if !errors.is_empty() {
        return Err(errors);
    }
    translate::translate(db, root, options, stop).map_err(|refusal| vec![refusal])
}

/// The errors of a root's components, any of which rules out its translation.
pub fn static_errors(db: &Db, root: SourceFile, options: &Options) -> Vec<Diagnostic> {
    let files = project::dependencies(db, &translate::components(db, root, options));
    let mut errors: Vec<Diagnostic> = files
        .iter()
        .flat_map(|file| findings::diagnostics(db, *file))
        .filter(Diagnostic::is_error)
        .collect();
    if errors.is_empty() {
        // The user may have lowered their level, but the model would still lack what was skipped.
        errors.extend(files.iter().flat_map(|file| check::unread_text(db, *file)));
    }
    errors
}

impl BModel {
    /// This can take long, since it calls the solver for the bounds of loops.
    pub fn new(
        db: &Db,
        definition: ModelDefinition,
        stop: &Stop,
    ) -> Result<BModel, Vec<Diagnostic>> {
        let root = definition.root;
        let mut translations = vec![translated(db, root, &definition.options, stop)?];
        let mut files = definition.files.clone();
        let header = match check::component(db, root) {
            Some(component) => project::locate(db, component.span),
            None => Location { file: root, range: Default::default() },
        };
        let equivalence = match definition.target {
            None => Ok(Equivalence::default()),
            Some(EquivalenceTarget::Implementation(other)) => {
                let prefix = translate::SECOND_PREFIX.into();
                let options = Options { prefix, ..definition.options.clone() };
                translations.push(translated(db, other, &options, stop)?);
                Equivalence::of_implementations(
                    &translations[0].trace_map,
                    &translations[1].trace_map,
                )
            }
            Some(EquivalenceTarget::Design(file)) => {
                files.insert(0, file);
                let design = Model::new(&[file.text(db)]).elaborate(stop).map_err(|fault| {
                    vec![fault.map_places(|place| Location { file, range: place.range })]
                })?;
                Equivalence::with_design(&translations[0].trace_map, &design)
            }
        };
        let equivalence = equivalence.map_err(|reason| {
            vec![Diagnostic::new(&translate::NOT_COMPARABLE, header, reason.to_string())]
        })?;
        let texts: Vec<&str> = (translations.iter().map(|translation| translation.text.as_str()))
            .chain([equivalence.text.as_str()])
            .chain(files.iter().map(|file| file.text(db)))
            .collect();
        let hll = Model::new(&texts);
        let already_falsified = Vec::new();
        Ok(BModel { definition, translations, equivalence, files, hll, header, already_falsified })
    }

    pub(super) fn root_translation(&self) -> &Translation {
        &self.translations[0]
    }

    /// That of the root, and that of a second implementation.
    pub(super) fn trace_maps(&self) -> impl Iterator<Item = &TraceMap> {
        self.translations.iter().map(|translation| &translation.trace_map)
    }

    pub(super) fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.translations.iter().flat_map(|translation| &translation.claims)
    }

    /// The claim that a verdict is on, unless it is on a requirement.
    pub(super) fn claim_of(&self, verdict: &Verdict) -> Option<&Claim> {
        self.claims().find(|claim| verdict.is_about(&claim.name, claim.place))
    }

    /// What the B claims and the model does not.
    pub(super) fn omissions(&self) -> impl Iterator<Item = &Omission> {
        let all = self.translations.iter().flat_map(|translation| &translation.omissions);
        all.filter(|omission| self.reports(omission.impact))
    }

    pub(super) fn is_generated(&self, place: Place) -> bool {
        place.text < self.generated_texts()
    }

    fn generated_texts(&self) -> usize {
        self.translations.len() + 1
    }

    /// Whether claims of this impact get a verdict. A comparison is about the claims of the B only
    /// where it rests on them.
    fn reports(&self, impact: FailureImpact) -> bool {
        self.definition.target.is_none() || impact != FailureImpact::None
    }

    fn claim_at(&self, place: Place) -> Option<&Claim> {
        let claims = &self.translations.get(place.text)?.claims;
        let index = claims.partition_point(|claim| claim.range.end() < place.range.end());
        claims.get(index).filter(|claim| claim.range.contains_range(place.range))
    }

    fn needs_verdict(&self, property: &Property) -> bool {
        if let Some(claim) = self.claim_at(property.place) {
            // Once a fault is known, that widened variables stay within MININT..MAXINT is a listed
            // assumption.
            let is_assumed = !self.already_falsified.is_empty()
                && claim.kind == ClaimKind::Range
                && claim.impact == FailureImpact::Fault;
            if is_assumed || !self.reports(claim.impact) {
                return false;
            }
        }
        let id = PropertyId {
            name: self.property_name(&property.name, property.place),
            location: self.locate(property.place),
        };
        !self.equivalence.lemmas.contains(&id.name) && !self.already_falsified.contains(&id)
    }
}

impl SourceModel for BModel {
    fn hll(&self) -> &Model {
        &self.hll
    }

    fn locate(&self, place: Place) -> Location {
        match place.text.checked_sub(self.generated_texts()) {
            Some(index) => Location { file: self.files[index], range: place.range },
            None => (self.translations.get(place.text))
                .and_then(|translation| translation.source_of(place.range.start()))
                .unwrap_or(self.header),
        }
    }

    fn verify(&self, db: &Db, options: &checker::Options) -> Verification {
        let root = self.header.file.path(db);
        let _span = tracing::info_span!("model_check", ?root).entered();
        let mut verification = b_verdicts::verify(self, db, options);
        verification.warn_if_empty(self.header);
        verification
    }

    /// Warnings on generated text are left out, since the user cannot act on them.
    fn diagnostics(&self) -> Vec<Diagnostic> {
        let of_b = self.translations.iter().flat_map(|translation| &translation.diagnostics);
        let of_hll = (self.hll.diagnostics.iter())
            .filter(|found| found.is_error() || !self.is_generated(found.place))
            .map(|found| self.locate_diagnostic(found));
        of_b.cloned().chain(of_hll).collect()
    }

    /// Keeps the user's streams, and those of a translation that traces and claims read.
    fn elaborate(&self, stop: &Stop) -> Result<Design, Diagnostic<Place>> {
        let observed: Vec<_> = self.translations.iter().map(Translation::paths).collect();
        let is_observed = |path: &str| observed.iter().any(|paths| paths.contains(path));
        let is_generated = |path: &str| {
            path.starts_with(COMPARISON_PREFIX)
                || self.translations.iter().any(|translation| translation.declares(path))
        };
        let mut design =
            self.hll.elaborate_only(&|path| is_observed(path) || !is_generated(path), stop)?;
        for property in &mut design.properties {
            if !self.needs_verdict(property) {
                property.kind = PropertyKind::Lemma;
            }
        }
        Ok(design)
    }

    fn property_name(&self, name: &str, place: Place) -> String {
        match self.claim_at(place) {
            Some(claim) => claim.name.clone(),
            None if self.is_generated(place) => name.trim_matches('\'').to_owned(),
            None => name.to_owned(),
        }
    }

    fn assumptions(&self) -> Vec<Assumption> {
        let mut assumptions: IndexSet<Assumption> = (self.translations.iter())
            .flat_map(|translation| &translation.assumptions)
            .chain(&self.equivalence.assumptions)
            .cloned()
            .map(Assumption::Translation)
            .collect();
        if self.hll.constraints().any(|(place, _)| !self.is_generated(place)) {
            assumptions.insert(Assumption::Constraints);
        }
        assumptions.into_iter().collect()
    }

    fn doubt(&self, design: &Design, property: &Property, steps: &[Step]) -> Option<Reason> {
        counterexample::doubt(self, design, self.claim_at(property.place), steps)
    }

    fn never_enabled(&self, design: &Design, options: &checker::Options) -> Vec<Verdict> {
        enabled::never_enabled(self, design, options)
    }

    fn trace(&self, design: &Design, steps: &[Step], focus: Focus) -> Trace {
        b_terms::trace(self, design, steps, focus)
    }

    fn columns(&self, design: &Design) -> Vec<String> {
        b_terms::columns(self, design)
    }

    fn replay(&self, design: &Design, stored: &StoredTrace) -> Result<Replay, ReplayError> {
        b_terms::replay(self, design, stored)
    }

    /// Only an implementation can be run.
    fn interpret(&self, db: &Db, design: &Design, run: &Run) -> Option<Interpretation> {
        let tree = InstanceTree::new(db, self.definition.root, &self.definition.options)?;
        // The claims come first among the properties, in their own order.
        let failures: Vec<Option<usize>> = (design.properties.iter().zip(&run.failures))
            .filter(|(property, _)| {
                property.kind != PropertyKind::Sanity && self.claim_at(property.place).is_some()
            })
            .map(|(_, failure)| *failure)
            .collect();
        let cells = Cells::new(design);
        let comparison = validate::compare(&tree, self.root_translation(), &cells, run, &failures);
        let diagnostic = comparison.difference.as_ref().map(|difference| {
            let step = comparison.cycles;
            let message = format!("the HLL differs from the B at step {step}: {difference}");
            Diagnostic::new(&translate::TRANSLATION_DIFFERS, self.header, message)
        });
        Some(Interpretation { comparison, diagnostic })
    }
}
