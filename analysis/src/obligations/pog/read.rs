//! Reads the structure of a POG file: its shared hypotheses and its groups of goals.

use std::sync::Arc;

use num_bigint::BigInt;
use prover::{Goal, Op, Term};
use rustc_hash::FxHashMap;

use super::formula::Formulas;
use super::types::{DeferredAs, sort_table};
use super::xml::{self, Element};
use super::{Entry, Error, Fault};
use crate::obligations::NoGoal;

/// The goals of a file, in order. A file does not say what MININT and MAXINT are.
///
/// A formula that cannot be read spoils only the goals that use it.
pub fn read(text: &str, min_int: &BigInt, max_int: &BigInt) -> Result<Vec<Entry>, Error> {
    let root = xml::parse(text)?;
    if root.name != "Proof_Obligations" {
        return Err(root.error(Fault::NotPog { root: root.name.clone() }));
    }
    match root.attribute("version") {
        Some("1.0") => {}
        Some(other) => {
            return Err(root.error(Fault::OtherVersion { version: other.into() }));
        }
        None => {
            return Err(root.error(Fault::OlderFormat));
        }
    }
    let entries = |deferred: DeferredAs| {
        let formulas =
            Formulas { sorts: sort_table(&root, deferred)?, min_int, max_int, bound: Vec::new() };
        Reader::new(&root, formulas)?.entries(&root)
    };
    let mut found = entries(DeferredAs::OwnSort)?;
    // An implementation may value a deferred set by integers, and then the two types mix.
    if found.iter().any(|entry| entry.goal.is_err()) {
        for (entry, again) in found.iter_mut().zip(entries(DeferredAs::Integers)?) {
            if entry.goal.is_err() && again.goal.is_ok() {
                *entry = again;
            }
        }
    }
    Ok(found)
}

type Hypotheses = Result<Arc<[Term]>, Error>;

struct Reader<'a> {
    formulas: Formulas<'a>,
    defines: FxHashMap<&'a str, Hypotheses>,
    /// What the declarations of enumerated sets say, where the file types them as sets of
    /// integers.
    enumerations: Vec<Term>,
}

impl<'a> Reader<'a> {
    fn new(root: &'a Element, formulas: Formulas<'a>) -> Result<Reader<'a>, Error> {
        let mut reader =
            Reader { formulas, defines: FxHashMap::default(), enumerations: Vec::new() };
        for define in root.all("Define") {
            let parts = define.children.iter().map(|part| match part.name.as_str() {
                "Set" => reader.set_facts(part),
                _ => reader.formulas.predicate(part),
            });
            let hypotheses = parts.collect();
            if reader.defines.insert(define.required("name")?, hypotheses).is_some() {
                return Err(define.error(Fault::DuplicateDefine));
            }
            for set in define.all("Set").filter(|set| set.child("Enumerated_Values").is_ok()) {
                if let Ok(facts) = reader.set_facts(set)
                    && !reader.enumerations.contains(&facts)
                {
                    reader.enumerations.push(facts);
                }
            }
        }
        Ok(reader)
    }

    fn entries(&mut self, root: &Element) -> Result<Vec<Entry>, Error> {
        let tag = |element: &Element| {
            element.child("Tag").map(|tag| tag.text.trim().to_owned()).unwrap_or_default()
        };
        let mut entries = Vec::new();
        for group in root.all("Proof_Obligation") {
            let (context, mut locals) = (self.context(group), FxHashMap::default());
            for local in group.all("Local_Hyp") {
                if locals
                    .insert(local.required("num")?, self.formulas.inner_predicate(local))
                    .is_some()
                {
                    return Err(local.error(Fault::DuplicateLocalHypothesis));
                }
            }
            for simple in group.all("Simple_Goal") {
                let goal = self.goal(simple, &context, &locals).map_err(NoGoal::Unreadable);
                let clauses =
                    context.as_ref().map_or(0, |all| all.len() - group.all("Hypothesis").count());
                entries.push(Entry {
                    group: tag(group),
                    tag: tag(simple),
                    line: simple.line,
                    clauses,
                    goal,
                });
            }
        }
        Ok(entries)
    }

    fn context(&mut self, group: &Element) -> Hypotheses {
        let mut context = Vec::new();
        for reference in group.all("Definition") {
            let name = reference.required("name")?;
            let define = self
                .defines
                .get(name)
                .ok_or_else(|| reference.error(Fault::UnknownDefine { name: name.into() }))?;
            context.extend(
                define.clone()?.iter().filter(|term| term.as_bool() != Some(true)).cloned(),
            );
        }
        for hypothesis in group.all("Hypothesis") {
            context.push(self.formulas.inner_predicate(hypothesis)?);
        }
        Ok(context.into())
    }

    fn goal(
        &mut self,
        simple: &Element,
        context: &Hypotheses,
        locals: &FxHashMap<&str, Result<Term, Error>>,
    ) -> Result<Goal, Error> {
        let local = simple.all("Ref_Hyp").map(|reference| {
            let number = reference.required("num")?;
            locals
                .get(number)
                .ok_or_else(|| {
                    reference.error(Fault::UnknownLocalHypothesis { number: number.into() })
                })?
                .clone()
        });
        let local = local.collect::<Result<_, _>>()?;
        let (context, conclusion) =
            (context.clone()?, self.formulas.inner_predicate(simple.child("Goal")?)?);
        Ok(self.with_enumerations(Goal { context, local, conclusion }))
    }

    /// An enumerated set is a type, so it has its values in every goal, even one that does not name
    /// its `Define`. Nothing else of such a `Define` may be assumed: its predicates, and that a
    /// deferred set is finite and not empty, are what the goals of a VALUES clause establish.
    fn with_enumerations(&self, mut goal: Goal) -> Goal {
        for facts in self.enumerations.iter().filter(|facts| !goal.context.contains(facts)) {
            let is_mentioned =
                |name| goal.hypotheses().chain([&goal.conclusion]).any(|term| term.mentions(name));
            if facts.free_variables().iter().any(is_mentioned) {
                goal.local.push(facts.clone());
            }
        }
        goal
    }

    /// What a `Set` says beyond its sort. That is nothing, unless the file types it as a set of
    /// integers.
    fn set_facts(&mut self, declaration: &Element) -> Result<Term, Error> {
        let set = self.formulas.expression(declaration.child("Id")?)?;
        let element = set.sort().element().ok_or_else(|| declaration.error(Fault::NotASet))?;
        if set.as_variable().is_none() {
            return Ok(Term::bool(true));
        }
        let Ok(list) = declaration.child("Enumerated_Values") else {
            let subsets = Op::Subsets { finite: true, non_empty: true };
            return Ok(Term::member(
                set.clone(),
                Term::apply(subsets, [Term::universe(element.clone())]),
            ));
        };
        let values: Vec<_> = list
            .children
            .iter()
            .map(|id| self.formulas.expression(id))
            .collect::<Result<_, _>>()?;
        if values.iter().any(|value| value.sort() != element) {
            return Err(list.error(Fault::ValuesNotMembers));
        }
        if (1..values.len()).any(|index| values[..index].contains(&values[index])) {
            return Err(list.error(Fault::ValueListedTwice));
        }
        let mut facts =
            vec![Term::equal(set.clone(), Term::extension(element.clone(), &values[..]))];
        for (index, value) in values.iter().enumerate().skip(1) {
            facts.push(
                Term::member(value.clone(), Term::extension(element.clone(), &values[..index]))
                    .negated(),
            );
        }
        Ok(Term::and(facts))
    }
}
