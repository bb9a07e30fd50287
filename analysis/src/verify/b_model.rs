//! The model of a B root: its translation, perhaps with another to compare, and the user's HLL
//! files.

use crate::hll::{Design, Model, Place, PropertyKind};
use crate::translate::{
    self, Cells, Claim, ClaimKind, Equivalence, FailureImpact, Omission, Options, Translation,
};
use crate::validate::{self, InstanceTree};
use crate::{Db, Diagnostic, Location, SourceFile, project};
use prover::checker::{self, Run};
use prover::{Outcome, Step, Stop};

use super::trace::{Replay, Trace, b_terms};
use super::{SourceModel, Verdict, Verification};
use super::{b_verdicts, enabled, masked};

/// Put before the names of the second implementation of a comparison.
pub(super) const OTHER: &str = "other_";

/// What a model is made of.
#[derive(Clone)]
pub struct ModelDefinition {
    pub root: SourceFile,
    pub options: Options,
    /// HLL files.
    pub files: Vec<SourceFile>,
    pub target: Option<EquivalenceTarget>,
}

/// What the root is claimed to be equivalent to.
#[derive(Clone, Copy)]
pub enum EquivalenceTarget {
    Implementation(SourceFile),
    Design(SourceFile),
}

pub struct BModel {
    pub(super) definition: ModelDefinition,
    /// The texts of the model are these, then that of `equivalence`, then `files`.
    pub(super) translations: Vec<Translation>,
    pub(super) equivalence: Equivalence,
    files: Vec<SourceFile>,
    /// The places of the properties that need no verdict, as they already have one.
    pub(super) settled: Vec<(String, Location)>,
    header: Location,
    model: Model,
}

impl BModel {
    /// Calls the solver, for the bounds of loops.
    pub fn new(
        db: &Db,
        definition: ModelDefinition,
        stop: &Stop,
    ) -> Result<BModel, Vec<Diagnostic>> {
        let mut translations = vec![translated(db, definition.root, &definition.options, stop)?];
        let header = crate::b::check::component(db, definition.root)
            .map(|root| project::locate(db, root.span));
        let header =
            header.unwrap_or(Location { file: definition.root, range: Default::default() });
        let mut files = definition.files.clone();
        let equivalence = match definition.target {
            None => Ok(Equivalence::default()),
            Some(EquivalenceTarget::Implementation(other)) => {
                translations.push(translated(
                    db,
                    other,
                    &Options { prefix: OTHER.into(), ..definition.options.clone() },
                    stop,
                )?);
                Equivalence::of_implementations(
                    &translations[0].trace_map,
                    &translations[1].trace_map,
                )
            }
            Some(EquivalenceTarget::Design(file)) => {
                files.insert(0, file);
                let design = Model::new(&[file.text(db)]).elaborate(stop);
                let design = design.map_err(|fault| {
                    vec![fault.map_places(|place| Location { file, range: place.range })]
                })?;
                Equivalence::with_design(&translations[0].trace_map, &design)
            }
        };
        let equivalence = equivalence.map_err(|reason| {
            vec![Diagnostic::new(&translate::NOT_COMPARABLE, header, reason.to_string())]
        })?;
        let generated = translations
            .iter()
            .map(|translation| translation.text.as_str())
            .chain([equivalence.text.as_str()]);
        let model = Model::new(
            &generated.chain(files.iter().map(|file| file.text(db))).collect::<Vec<_>>(),
        );
        Ok(BModel {
            definition,
            translations,
            equivalence,
            files,
            settled: Vec::new(),
            header,
            model,
        })
    }

    pub(super) fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.translations.iter().flat_map(|translation| &translation.claims)
    }

    /// What the B claims and the model does not. A comparison is about those only that it rests on.
    pub(super) fn omissions(&self) -> impl Iterator<Item = &Omission> {
        let all = self.translations.iter().flat_map(|translation| &translation.omissions);
        all.filter(|omission| {
            self.definition.target.is_none() || omission.impact != FailureImpact::None
        })
    }

    pub(super) fn is_generated(&self, place: Place) -> bool {
        place.text <= self.translations.len()
    }

    fn claim_at(&self, place: Place) -> Option<&Claim> {
        let claims = &self.translations.get(place.text)?.claims;
        claims
            .get(claims.partition_point(|claim| claim.range.end() < place.range.end()))
            .filter(|claim| claim.range.contains_range(place.range))
    }
}

impl SourceModel for BModel {
    fn model(&self) -> &Model {
        &self.model
    }

    fn locate(&self, place: Place) -> Location {
        match place.text.checked_sub(self.translations.len() + 1) {
            Some(file) => Location { file: self.files[file], range: place.range },
            None => self
                .translations
                .get(place.text)
                .and_then(|own| own.source_of(place.range.start()))
                .unwrap_or(self.header),
        }
    }

    fn diagnostics(&self) -> Vec<Diagnostic> {
        let of_model = self
            .model
            .diagnostics
            .iter()
            .filter(|found| found.is_error() || !self.is_generated(found.place));
        let of_model = of_model.map(|found| found.map_places(|place| self.locate(*place)));
        self.translations
            .iter()
            .flat_map(|translation| translation.diagnostics.iter().cloned())
            .chain(of_model)
            .collect()
    }

    fn elaborate(&self, stop: &Stop) -> Result<Design, Diagnostic<Place>> {
        let told: Vec<_> = self.translations.iter().map(Translation::paths).collect();
        let is_users = |path: &str| {
            !path.starts_with("'#")
                && !self.translations.iter().any(|translation| translation.declares(path))
        };
        let mut design = self.model.elaborate_only(
            &|path| told.iter().any(|paths| paths.contains(path)) || is_users(path),
            stop,
        )?;
        for property in &mut design.properties {
            let (name, place) =
                (self.name(&property.name, property.place), self.locate(property.place));
            // A comparison is not about the B's own claims, unless it rests on them.
            let is_aside = self.definition.target.is_some()
                && self
                    .claim_at(property.place)
                    .is_some_and(|claim| claim.impact == FailureImpact::None);
            // Once a fault is known, that widened variables stay within the machine's integers is a
            // stated assumption.
            let is_assumed = !self.settled.is_empty()
                && self.claim_at(property.place).is_some_and(|claim| {
                    claim.kind == ClaimKind::Range && claim.impact == FailureImpact::Fault
                });
            if is_aside
                || is_assumed
                || self.equivalence.lemmas.contains(&name)
                || self.settled.contains(&(name, place))
            {
                property.kind = PropertyKind::Lemma;
            }
        }
        Ok(design)
    }

    fn name(&self, name: &str, place: Place) -> String {
        match self.claim_at(place) {
            Some(claim) => claim.name.clone(),
            None if self.is_generated(place) => name.trim_matches('\'').to_owned(),
            None => name.to_owned(),
        }
    }

    fn trace(&self, design: &Design, steps: &[Step], property: Option<usize>) -> Trace {
        b_terms::trace(self, design, steps, property, b_terms::Start::Initialisation)
    }

    fn induction(&self, design: &Design, steps: &[Step], property: usize) -> Trace {
        b_terms::trace(self, design, steps, Some(property), b_terms::Start::Anywhere)
    }

    fn columns(&self, design: &Design) -> Vec<String> {
        b_terms::columns(self, design)
    }

    fn replay(&self, design: &Design, trace: &Trace) -> anyhow::Result<Replay> {
        b_terms::replay(self, design, trace)
    }

    fn assumptions(&self) -> Vec<String> {
        let own = self
            .translations
            .iter()
            .flat_map(|translation| &translation.assumptions)
            .chain(&self.equivalence.assumptions);
        let is_constrained = self.model.constraints().any(|(place, _)| !self.is_generated(place));
        let constraints =
            is_constrained.then(|| "The constraints of the HLL files hold.".to_owned());
        own.map(ToString::to_string)
            .chain(constraints)
            .collect::<indexmap::IndexSet<_>>()
            .into_iter()
            .collect()
    }

    fn outcome(&self, design: &Design, property: usize, outcome: Outcome) -> Outcome {
        b_verdicts::outcome(self, design, self.claim_at(design.properties[property].place), outcome)
    }

    fn verify(&self, db: &Db, options: &checker::Options) -> Verification {
        let mut verification =
            b_verdicts::settle(self, db, masked::verify(self, db, options), options);
        verification.warn_if_empty(self.header);
        verification
    }

    fn unreachable(&self, design: &Design, options: &checker::Options) -> Vec<Verdict> {
        enabled::disabled_operations(self, design, options)
    }

    fn interpret(
        &self,
        db: &Db,
        design: &Design,
        run: &Run,
    ) -> Option<(validate::Comparison, Location)> {
        let ModelDefinition { root, options, .. } = &self.definition;
        let tree = InstanceTree::new(db, *root, &|machine| options.abstracts(db, *root, machine))?;
        // The claims come first among the properties, in order.
        let failures = design.properties.iter().zip(&run.failures).filter(|(property, _)| {
            property.kind != PropertyKind::Sanity && self.claim_at(property.place).is_some()
        });
        let failures: Vec<Option<usize>> = failures.map(|(_, failure)| *failure).collect();
        let comparison =
            validate::compare(&tree, &self.translations[0], &Cells::new(design), run, &failures);
        Some((comparison, self.header))
    }
}

/// The translation of a root, or else the errors of its components or what could not be translated.
pub fn translated(
    db: &Db,
    root: SourceFile,
    options: &Options,
    stop: &Stop,
) -> Result<Translation, Vec<Diagnostic>> {
    let files = crate::project::dependencies(db, &translate::components(db, root, options));
    let errors: Vec<Diagnostic> = files
        .iter()
        .flat_map(|file| crate::findings::diagnostics(db, *file))
        .filter(Diagnostic::is_error)
        .collect();
    if !errors.is_empty() {
        return Err(errors);
    }
    translate::translate(db, root, options, stop).map_err(|refusal| vec![refusal])
}
