//! Reads the structure of a POG file: its types, its shared hypotheses and its groups of goals.

use std::sync::Arc;

use num_bigint::BigInt;
use prover::{Enumeration, Goal, Op, Sort, Term};
use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::formula::{Formulas, name, sort_name};
use super::xml::{self, Element};
use super::{Entry, Error};
use crate::obligations::NoGoal;

/// The goals of a file, in order. A file does not say what MININT and MAXINT are.
///
/// A formula that cannot be read spoils only the goals that use it.
pub fn read(text: &str, min_int: &BigInt, max_int: &BigInt) -> Result<Vec<Entry>, Error> {
    let root = xml::parse(text)?;
    if root.name != "Proof_Obligations" {
        return Err(
            root.error(format!("this is not a POG file: its root element is `{}`", root.name))
        );
    }
    match root.attribute("version") {
        Some("1.0") => {}
        Some(other) => {
            return Err(
                root.error(format!("this file is in POG {other}; Balise reads only POG 1.0"))
            );
        }
        None => {
            return Err(root.error(
                "this file is in a format older than POG 1.0, which Balise does not read; \
                 generate it again with a recent Atelier B, or prove the B source itself",
            ));
        }
    }
    let entries = |types: Types| {
        let formulas = Formulas { sorts: types.read(&root)?, min_int, max_int, bound: Vec::new() };
        Reader::new(&root, formulas)?.entries(&root)
    };
    let mut found = entries(Types::new(&root, false)?)?;
    // An implementation may value a deferred set by integers, and then the two types mix.
    if found.iter().any(|entry| entry.goal.is_err()) {
        for (entry, again) in found.iter_mut().zip(entries(Types::new(&root, true)?)?) {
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
                return Err(define.error("two `Define` elements have this name"));
            }
            for set in define.all("Set").filter(|set| set.child("Enumerated_Values").is_ok()) {
                let facts = reader.set_facts(set).ok();
                reader
                    .enumerations
                    .extend(facts.filter(|facts| !reader.enumerations.contains(facts)));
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
                    return Err(local.error("two `Local_Hyp` elements have this number"));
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
                .ok_or_else(|| reference.error(format!("no `Define` is `{name}`")))?;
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
                .ok_or_else(|| reference.error(format!("no `Local_Hyp` has the number {number}")))?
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
        let element = set
            .sort()
            .element()
            .ok_or_else(|| declaration.error("this set is not typed as a set"))?;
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
            return Err(list.error("these values are not typed as members of their set"));
        }
        if (1..values.len()).any(|index| values[..index].contains(&values[index])) {
            return Err(list.error("a value is listed twice"));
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

struct Types {
    named: FxHashMap<SmolStr, Sort>,
}

impl Types {
    fn new(root: &Element, deferred_as_integers: bool) -> Result<Types, Error> {
        let mut named = FxHashMap::default();
        for set in root.all("Define").flat_map(|define| define.all("Set")) {
            let set_name = name(set.child("Id")?)?;
            let values = set.child("Enumerated_Values").map_or(&[][..], |list| &list.children);
            let sort = match values.iter().map(name).collect::<Result<Vec<_>, _>>()? {
                none if none.is_empty() && deferred_as_integers => Sort::Int,
                none if none.is_empty() => Sort::Deferred(set_name.clone()),
                elements => {
                    Sort::Enumeration(Arc::new(Enumeration { name: set_name.clone(), elements }))
                }
            };
            if named.insert(set_name, sort.clone()).is_some_and(|earlier| earlier != sort) {
                return Err(set.error("this set was declared before with other elements"));
            }
        }
        for sort in [Sort::Bool, Sort::Int, Sort::Real, Sort::Float, Sort::String] {
            named.insert(sort_name(&sort).unwrap_or_default().into(), sort);
        }
        Ok(Types { named })
    }

    fn read<'a>(
        &self,
        root: &'a Element,
    ) -> Result<FxHashMap<(&'static str, &'a str), Sort>, Error> {
        let mut sorts = FxHashMap::default();
        for entry in root.all("TypeInfos").flat_map(|table| table.all("Type")) {
            sorts.insert(("typref", entry.required("id")?), self.plain(&entry.exactly::<1>()?[0])?);
        }
        let rich = root.all("RichTypesInfo").flat_map(|table| table.all("RichType"));
        let rich = rich.map(|entry| Ok((entry.required("id")?, &entry.exactly::<1>()?[0])));
        let rich: FxHashMap<&str, &Element> = rich.collect::<Result<_, Error>>()?;
        for (id, element) in &rich {
            sorts.insert(("richtypref", *id), self.rich(element, &rich, &mut 1000)?);
        }
        Ok(sorts)
    }

    fn plain(&self, element: &Element) -> Result<Sort, Error> {
        Ok(match element.name.as_str() {
            "Id" => self.by_name(element.required("value")?),
            "Unary_Exp" => Sort::set(self.plain(&element.exactly::<1>()?[0])?),
            "Binary_Exp" => {
                let [left, right] = element.exactly()?;
                Sort::pair(self.plain(left)?, self.plain(right)?)
            }
            "Struct" => {
                let field = |item: &Element| {
                    Ok((item.required("label")?.into(), self.plain(&item.exactly::<1>()?[0])?))
                };
                Sort::Record(element.children.iter().map(field).collect::<Result<_, Error>>()?)
            }
            // Only an empty set has it, and any sort will do for that.
            "Generic_Type" => Sort::Int,
            other => return Err(element.error(format!("`{other}` is not a type of POG 1.0"))),
        })
    }

    /// These types refer to each other by number, so `fuel` ends a cycle.
    fn rich(
        &self,
        element: &Element,
        table: &FxHashMap<&str, &Element>,
        fuel: &mut u32,
    ) -> Result<Sort, Error> {
        *fuel = fuel
            .checked_sub(1)
            .ok_or_else(|| element.error("this type is circular or too large"))?;
        let mut part = |element: &Element, attribute| {
            let target = table.get(element.required(attribute)?);
            self.rich(
                target.ok_or_else(|| element.error("this type refers to one that is missing"))?,
                table,
                fuel,
            )
        };
        Ok(match element.name.as_str() {
            "BOOL" | "INTEGER" | "REAL" | "FLOAT" | "STRING" => self.by_name(&element.name),
            "AbstractSet" | "EnumeratedSet" => {
                self.by_name(element.required("id").or(element.required("name"))?)
            }
            "PowerSet" => Sort::set(part(element, "arg")?),
            "CartesianProduct" => Sort::pair(part(element, "arg1")?, part(element, "arg2")?),
            "Struct" | "StructType" => {
                let field =
                    |field: &Element| Ok((field.required("name")?.into(), part(field, "type")?));
                Sort::Record(element.children.iter().map(field).collect::<Result<_, Error>>()?)
            }
            "Generic_Type" | "Generic" => Sort::Int,
            other => return Err(element.error(format!("`{other}` is not a type of POG 1.0"))),
        })
    }

    /// Of a type that no `Set` declares, not even finiteness is assumed.
    fn by_name(&self, name: &str) -> Sort {
        self.named.get(name).cloned().unwrap_or_else(|| Sort::Carrier(name.into()))
    }
}
