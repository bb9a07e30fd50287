//! The HLL that joins a translation to another, or to a design, and claims that they behave alike.
//!
//! Root inputs are made equal by constraints. What the environment answers is only *supposed*
//! equal, on the left of an implication: a constraint there could contradict a specification and
//! end the very run that differs.

use std::collections::BTreeSet;
use std::fmt::{self, Write};

use indexmap::IndexMap;

use super::equality::{
    NotComparable, Scalar, ScalarKind, all, design_scalars, equal, equal_lists, equal_scalars,
    scalars,
};
use super::observed::Observed;
use super::print::identifier;
use super::trace_map::{ObservedCall, TraceMap};
use crate::hll::{Design, Role, Stream};
use crate::translate::Assumption;

/// The most calls of one machine without code that are paired, as the text grows with their square.
const MAX_PAIRED_CALLS: usize = 100;

/// The input of a design that chooses among the operations of the root.
const SELECTOR: &str = "operation";

/// The claims are the proof obligations of `text`, each named by what it says.
#[derive(Clone, Debug, Default)]
pub struct Equivalence {
    pub text: String,
    /// The names of further obligations, which nobody claims but which make the proof easier where
    /// they hold.
    pub lemmas: Vec<String>,
    pub assumptions: Vec<Assumption>,
}

/// What an obligation claims to be the same on both sides. Its text is the obligation's name.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Same {
    Output(String),
    Variable(String),
    /// A scalar parameter of a machine without code.
    Parameter(String),
    /// The calls of a machine without code.
    Calls(String),
}

#[derive(Default)]
struct Writer {
    definitions: String,
    constraints: String,
    /// What is supposed of every cycle so far.
    supposed: Vec<String>,
    /// What more is supposed of this cycle.
    answered: Vec<String>,
    claims: IndexMap<Same, Vec<String>>,
    lemmas: Vec<Same>,
}

/// The calls that one side makes to machines without code.
struct NumberedCalls<'a> {
    /// Each call, with the HLL for how many calls of its machine come before it in the cycle.
    calls: Vec<(&'a ObservedCall, String)>,
    /// By machine, the HLL for how many calls the cycle makes.
    totals: IndexMap<&'a str, String>,
}

impl Equivalence {
    /// Compares outputs, the variables of the root's machine, and the calls of machines without
    /// code.
    pub fn of_implementations(
        left: &TraceMap,
        right: &TraceMap,
    ) -> Result<Equivalence, NotComparable> {
        let mut writer = Writer::default();
        writer.pair_operations(left, right)?;
        let constants = same_constants(&left.constants, &right.constants)?;
        writer.supposed.extend(constants.iter().cloned());
        writer.suppose_same_environment(left, right)?;
        writer.pair_calls(left, right)?;
        for (one, other) in namesakes(&left.visible, &right.visible) {
            writer.claim(Same::Variable(one.name.clone()), equal(one, other)?);
        }
        let has_claims = !writer.claims.is_empty();
        for (one, other) in namesakes(&left.arguments, &right.arguments) {
            let claim = format!("({} -> {})", all(&constants), equal(one, other)?);
            writer.claims.entry(Same::Parameter(one.name.clone())).or_default().push(claim);
        }
        // Other variables that both have make lemmas. If nothing else is compared, those of the
        // root itself are the claims.
        for (one, other) in namesakes(&variables_under_root(left), &variables_under_root(right)) {
            let Ok(same) = equal(one, other) else { continue };
            let name = Same::Variable(one.name.clone());
            if !writer.claims.contains_key(&name) {
                if has_claims || one.name.contains('.') {
                    writer.lemmas.push(name.clone());
                }
                writer.claim(name, same);
            }
        }
        writer.finish(Assumption::SameEnvironment)
    }

    /// Joins each input and output of the design to the B input, output or variable of that name.
    pub fn with_design(code: &TraceMap, design: &Design) -> Result<Equivalence, NotComparable> {
        let mut writer = Writer::default();
        for stream in &design.streams {
            if stream.role == Role::Input {
                writer.join_input(code, &Port::new(stream))?;
            } else if stream.is_output {
                writer.join_output(code, &Port::new(stream))?;
            }
        }
        writer.finish(Assumption::SameInputs)
    }
}

/// An input or output of a design.
struct Port<'a> {
    name: &'a str,
    scalars: Vec<Scalar>,
}

impl<'a> Port<'a> {
    fn new(stream: &'a Stream) -> Port<'a> {
        let name = stream.path.rsplit("::").next().unwrap_or_default().trim_matches(['\'', '"']);
        Port { name, scalars: design_scalars(stream) }
    }

    fn names(&self, observed: &Observed) -> bool {
        observed.short_name() == self.name
    }

    fn equals(&self, observed: &Observed) -> Result<String, NotComparable> {
        equal_scalars(&scalars(observed)?, &self.scalars, self.name)
    }

    /// For each call with a parameter of this name, that the two are equal when the call is made.
    fn equals_parameters(
        &self,
        calls: &[ObservedCall],
        parameters: fn(&ObservedCall) -> &[Observed],
    ) -> Result<Vec<String>, NotComparable> {
        let mut equalities = Vec::new();
        for call in calls {
            if let Some(parameter) = parameters(call).iter().find(|own| self.names(own)) {
                equalities.push(format!("{} -> {}", flag(call), self.equals(parameter)?));
            }
        }
        Ok(equalities)
    }
}

impl Writer {
    /// Both sides run the same operation on the same inputs, and must give the same outputs.
    fn pair_operations(&mut self, left: &TraceMap, right: &TraceMap) -> Result<(), NotComparable> {
        let names = |side: &TraceMap| -> BTreeSet<String> {
            side.operations.iter().map(|operation| operation.name.clone()).collect()
        };
        if let Some(name) = names(left).symmetric_difference(&names(right)).next() {
            return Err(NotComparable::UnpairedOperation(name.clone()));
        }
        for one in &left.operations {
            let Some(other) = right.operations.iter().find(|other| other.name == one.name) else {
                continue;
            };
            if one.inputs.len() != other.inputs.len() || one.outputs.len() != other.outputs.len() {
                return Err(NotComparable::DifferentParameters(one.name.clone()));
            }
            let same_inputs = all(&equal_lists(&one.inputs, &other.inputs)?);
            self.constrain(&format!("{} -> {same_inputs}", flag(one)));
            self.constrain(&equal(&one.called, &other.called)?);
            for (output, theirs) in one.outputs.iter().zip(&other.outputs) {
                self.claim(
                    Same::Output(format!("{}.{}", one.name, output.name)),
                    format!("{} -> {}", flag(one), equal(output, theirs)?),
                );
            }
        }
        Ok(())
    }

    /// Machines without code start in the same state, and those that are only seen stay so.
    fn suppose_same_environment(
        &mut self,
        left: &TraceMap,
        right: &TraceMap,
    ) -> Result<(), NotComparable> {
        // To suppose that different specifications answer alike could rule out every run.
        for one in &left.specifications {
            let mut others = right.specifications.iter();
            if others.any(|other| other.instance == one.instance && other.digest != one.digest) {
                return Err(NotComparable::DifferentSpecifications(one.instance.clone()));
            }
        }
        if left.has_unobserved_calls || right.has_unobserved_calls {
            return Err(NotComparable::UnobservedCalls);
        }
        for (one, other) in namesakes(&left.initial, &right.initial) {
            self.supposed.push(format!("({} -> {})", left.first, equal(one, other)?));
        }
        for (one, other) in namesakes(&left.environment, &right.environment) {
            self.supposed.push(equal(one, other)?);
        }
        Ok(())
    }

    /// The n-th call of a machine on one side answers as the n-th on the other, and must be the
    /// same call.
    fn pair_calls(&mut self, left: &TraceMap, right: &TraceMap) -> Result<(), NotComparable> {
        let is_paired = |call: &&ObservedCall| {
            !call.is_query && left.is_specified(&call.machine) && right.is_specified(&call.machine)
        };
        let ours = self.number_calls(left.abstracted.iter().filter(is_paired).collect())?;
        let theirs = self.number_calls(right.abstracted.iter().filter(is_paired).collect())?;
        let mut so_far = "'#supposed'".to_owned();
        for (one, position) in &ours.calls {
            let (mut partners, mut answers) = (Vec::new(), vec![so_far.clone()]);
            for (other, other_position) in &theirs.calls {
                if other.machine != one.machine || other.name != one.name {
                    continue;
                }
                let arguments = all(&equal_lists(&one.inputs, &other.inputs)?);
                let partner = self.define(format!(
                    "{} & {} & {position} = {other_position} & {arguments}",
                    flag(one),
                    flag(other)
                ));
                answers.push(format!("({partner} -> {})", same_answer(one, other)?));
                partners.push(partner);
            }
            partners.push("false".into());
            let claim = format!("({so_far} & {} -> ({}))", flag(one), partners.join(" # "));
            self.claims.entry(Same::Calls(one.machine.clone())).or_default().push(claim);
            so_far = self.define(all(&answers));
        }
        self.answered.push(so_far);
        let only_theirs = theirs.totals.keys().filter(|name| !ours.totals.contains_key(*name));
        for machine in ours.totals.keys().chain(only_theirs) {
            let same = format!("{} = {}", ours.total(machine), theirs.total(machine));
            self.claim(Same::Calls((*machine).to_owned()), same);
        }
        Ok(())
    }

    fn number_calls<'a>(
        &mut self,
        calls: Vec<&'a ObservedCall>,
    ) -> Result<NumberedCalls<'a>, NotComparable> {
        let mut numbered = NumberedCalls { calls: Vec::new(), totals: IndexMap::new() };
        for &call in &calls {
            let of_machine = calls.iter().filter(|other| other.machine == call.machine);
            if of_machine.count() > MAX_PAIRED_CALLS {
                let machine = call.machine.clone();
                return Err(NotComparable::TooManyCalls { machine, limit: MAX_PAIRED_CALLS });
            }
            let position = numbered.total(&call.machine).to_owned();
            let next = self.define(format!("{position} + (if {} then 1 else 0)", flag(call)));
            numbered.totals.insert(&call.machine, next);
            numbered.calls.push((call, position));
        }
        Ok(numbered)
    }

    fn join_input(&mut self, code: &TraceMap, port: &Port) -> Result<(), NotComparable> {
        let inputs = port.equals_parameters(&code.operations, |call| &call.inputs)?;
        let answers = port.equals_parameters(&code.abstracted, |call| &call.outputs)?;
        let mut data = code.constants.iter().chain(&code.environment);
        if !inputs.is_empty() {
            for input in &inputs {
                self.constrain(input);
            }
        } else if let [answer] = &answers[..] {
            self.supposed.push(format!("({answer})"));
        } else if let Some(datum) = data.find(|datum| port.names(datum)) {
            self.supposed.push(port.equals(datum)?);
        } else if port.name == SELECTOR
            && let [Scalar { text, kind: ScalarKind::Named(elements), .. }] = &port.scalars[..]
        {
            for operation in &code.operations {
                let name = identifier(&operation.name);
                let Some(element) = elements.iter().find(|element| element.name == name) else {
                    return Err(NotComparable::UnselectableOperation(operation.name.clone()));
                };
                self.constrain(&format!("{} -> {text} = {}", flag(operation), element.path));
            }
        } else {
            return Err(NotComparable::UnpairedInput(port.name.to_owned()));
        }
        Ok(())
    }

    fn join_output(&mut self, code: &TraceMap, port: &Port) -> Result<(), NotComparable> {
        let mut claims = port.equals_parameters(&code.operations, |call| &call.outputs)?;
        if claims.is_empty() {
            let variable = variable_named(code, port)
                .ok_or_else(|| NotComparable::UnpairedOutput(port.name.to_owned()))?;
            claims.push(port.equals(variable)?);
        }
        for claim in claims {
            self.claim(Same::Output(port.name.to_owned()), claim);
        }
        Ok(())
    }

    fn constrain(&mut self, constraint: &str) {
        let _ = writeln!(self.constraints, "  {constraint};");
    }

    /// Claims something of the cycles up to which the environment has answered alike.
    fn claim(&mut self, name: Same, claim: String) {
        self.claims.entry(name).or_default().push(format!("('#alike' -> ({claim}))"));
    }

    fn define(&mut self, body: String) -> String {
        let name = format!("'#{}'", self.definitions.len());
        let _ = writeln!(self.definitions, "  {name} := {body};");
        name
    }

    fn finish(mut self, assumption: Assumption) -> Result<Equivalence, NotComparable> {
        let is_auxiliary =
            |name: &Same| self.lemmas.contains(name) || matches!(name, Same::Parameter(_));
        if self.claims.keys().all(is_auxiliary) {
            return Err(NotComparable::NothingToCompare);
        }
        self.answered.push("'#supposed'".into());
        if !self.supposed.is_empty() || !self.definitions.is_empty() {
            self.supposed.push("pre('#alike', true)".to_owned());
        }
        let mut text = "Declarations:\n  bool '#supposed', '#alike';\nDefinitions:\n".to_owned();
        let _ = writeln!(text, "  '#supposed' := {};", all(&self.supposed));
        let _ = writeln!(text, "  '#alike' := {};", all(&self.answered));
        text.push_str(&self.definitions);
        for (name, parts) in &self.claims {
            let _ = writeln!(text, "  {} := {};", identifier(&name.to_string()), all(parts));
        }
        let _ = writeln!(text, "Constraints:\n{}Proof Obligations:", self.constraints);
        for name in self.claims.keys() {
            let _ = writeln!(text, "  {};", identifier(&name.to_string()));
        }
        let lemmas = self.lemmas.iter().map(Same::to_string).collect();
        Ok(Equivalence { text, lemmas, assumptions: vec![assumption] })
    }
}

impl NumberedCalls<'_> {
    fn total(&self, machine: &str) -> &str {
        self.totals.get(machine).map_or("0", String::as_str)
    }
}

impl fmt::Display for Same {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Same::Output(name) => write!(f, "same output {name}"),
            Same::Variable(name) => write!(f, "same variable {name}"),
            Same::Parameter(name) => write!(f, "same parameter {name}"),
            Same::Calls(machine) => write!(f, "same calls of {machine}"),
        }
    }
}

/// The stream that says whether a call is made.
fn flag(call: &ObservedCall) -> &str {
    call.called.paths().first().map_or("false", String::as_str)
}

/// That two calls give the same results and leave the same state.
fn same_answer(one: &ObservedCall, other: &ObservedCall) -> Result<String, NotComparable> {
    let changed = namesakes(&one.changed, &other.changed).map(|(one, other)| equal(one, other));
    let changed = changed.collect::<Result<Vec<_>, _>>()?;
    Ok(all(&[equal_lists(&one.outputs, &other.outputs)?, changed].concat()))
}

fn namesakes<'a>(
    left: &'a [Observed],
    right: &'a [Observed],
) -> impl Iterator<Item = (&'a Observed, &'a Observed)> {
    left.iter().filter_map(|one| Some((one, right.iter().find(|other| other.name == one.name)?)))
}

/// The variables at the end of a cycle. Those of the root lose the name of its machine.
fn variables_under_root(side: &TraceMap) -> Vec<Observed> {
    let prefix = format!("{}.", side.machine);
    let values = side.variables.iter().map(|variable| &variable.after);
    values.map(|own| own.renamed(own.name.strip_prefix(&prefix).unwrap_or(&own.name))).collect()
}

/// The root's variable with the name of a port, or else the only variable with that name.
fn variable_named<'a>(code: &'a TraceMap, port: &Port) -> Option<&'a Observed> {
    let values = code.variables.iter().map(|variable| &variable.after);
    let stored: Vec<&Observed> = values.filter(|own| port.names(own)).collect();
    let of_root = format!("{}.{}", code.machine, port.name);
    let first = stored.first().copied().filter(|first| stored.len() == 1 || first.name == of_root);
    code.visible.iter().find(|own| port.names(own)).or(first)
}

/// That each free constant equals the one with its declaration, or else the only one with its name.
fn same_constants(left: &[Observed], right: &[Observed]) -> Result<Vec<String>, NotComparable> {
    fn unpaired<'a>(name: &str, own: &'a [Observed], others: &[Observed]) -> Vec<&'a Observed> {
        let is_unpaired =
            |one: &Observed| others.iter().all(|other| other.declaration != one.declaration);
        own.iter().filter(|one| one.name == name && is_unpaired(one)).collect()
    }
    let mut equalities = Vec::new();
    for one in left {
        let twin = right.iter().find(|other| other.declaration == one.declaration);
        let (ours, theirs) = (unpaired(&one.name, left, right), unpaired(&one.name, right, left));
        let other = match (twin, &ours[..], &theirs[..]) {
            (Some(twin), ..) => twin,
            (None, _, []) => continue,
            (None, [_], [only]) => only,
            _ => return Err(NotComparable::AmbiguousConstant(one.name.clone())),
        };
        equalities.push(equal(one, other)?);
    }
    Ok(equalities)
}
