//! The HLL that joins a translation to another, or to a design, and claims that they behave alike.
//!
//! Root inputs are made equal by constraints. What the environment answers is only *supposed*
//! equal, on the left of an implication: a constraint there could contradict a specification and
//! end the very run that differs.

use std::fmt::Write;

use indexmap::IndexMap;

use super::print::identifier;
use super::trace_map::{Observed, ObservedCall, Scalar, ScalarKind, TraceMap};
use crate::hll::{Design, Role, Stream, Values};

/// The most calls of one machine without code that are paired, as the text grows with their square.
const MOST_CALLS: usize = 100;

/// The claims are the proof obligations of `text`, each named by what it says.
#[derive(Clone, Debug, Default)]
pub struct Equivalence {
    pub text: String,
    /// The names of further obligations, which nobody claims but which make the proof easier where
    /// they hold.
    pub lemmas: Vec<String>,
    pub assumptions: Vec<String>,
}

#[derive(Default)]
struct Writer {
    definitions: String,
    constraints: String,
    /// What is supposed of every cycle so far, and what more is supposed of this one.
    supposed: Vec<String>,
    answered: Vec<String>,
    claims: IndexMap<String, Vec<String>>,
    lemmas: Vec<String>,
}

impl Equivalence {
    /// Compares outputs, the variables of the root's machine, and the calls of machines without
    /// code.
    pub fn of_implementations(left: &TraceMap, right: &TraceMap) -> Result<Equivalence, String> {
        let mut writer = Writer::default();
        let names = |trace_map: &TraceMap| {
            trace_map
                .operations
                .iter()
                .map(|operation| operation.name.clone())
                .collect::<std::collections::BTreeSet<_>>()
        };
        if let Some(name) = names(left).symmetric_difference(&names(right)).next() {
            return Err(format!("only one of the two has the operation `{name}`"));
        }
        for (one, other) in left.operations.iter().filter_map(|one| {
            Some((one, right.operations.iter().find(|other| other.name == one.name)?))
        }) {
            if one.inputs.len() != other.inputs.len() || one.outputs.len() != other.outputs.len() {
                return Err(format!("`{}` has different parameters in the two", one.name));
            }
            writer.constrain(&format!(
                "{} -> {}",
                flag(one),
                all(&equal_lists(&one.inputs, &other.inputs)?)
            ));
            writer.constrain(&equal(&one.called, &other.called)?);
            for (output, theirs) in one.outputs.iter().zip(&other.outputs) {
                writer.claim(
                    format!("same output {}.{}", one.name, output.name),
                    format!("{} -> {}", flag(one), equal(output, theirs)?),
                );
            }
        }
        let constants = same_constants(&left.constants, &right.constants)?;
        writer.supposed.extend(constants.iter().cloned());
        // To suppose that different specifications answer alike could rule out every run.
        for (name, digest) in &left.specifications {
            if right.specifications.iter().any(|(other, theirs)| other == name && theirs != digest)
            {
                return Err(format!(
                    "`{name}` has no code, and its text, its sets or its constants differ in the two"
                ));
            }
        }
        if left.has_untold_calls || right.has_untold_calls {
            return Err("a loop that its invariant stands for calls a machine without code".into());
        }
        for (one, other) in namesakes(&left.initial, &right.initial) {
            writer.supposed.push(format!("({} -> {})", left.first, equal(one, other)?));
        }
        for (one, other) in namesakes(&left.environment, &right.environment) {
            writer.supposed.push(equal(one, other)?);
        }
        writer.pair_calls(left, right)?;
        for (one, other) in namesakes(&left.visible, &right.visible) {
            writer.claim(format!("same variable {}", one.name), equal(one, other)?);
        }
        let is_bare = writer.claims.is_empty();
        for (one, other) in namesakes(&left.arguments, &right.arguments) {
            let claim = format!("({} -> {})", all(&constants), equal(one, other)?);
            writer.claims.entry(format!("same parameter {}", one.name)).or_default().push(claim);
        }
        let within = |trace_map: &TraceMap| {
            trace_map
                .variables
                .iter()
                .map(|(_, after)| {
                    after.renamed(
                        after
                            .name
                            .strip_prefix(&format!("{}.", trace_map.machine))
                            .unwrap_or(&after.name),
                    )
                })
                .collect::<Vec<_>>()
        };
        for (one, other) in namesakes(&within(left), &within(right)) {
            let (name, Ok(same)) = (format!("same variable {}", one.name), equal(one, other))
            else {
                continue;
            };
            if !writer.claims.contains_key(&name) {
                writer.lemmas.extend((!is_bare || one.name.contains('.')).then(|| name.clone()));
                writer.claim(name, same);
            }
        }
        writer.finish("Both receive the same operation and inputs, among those that both preconditions allow, and the same answers from machines without code.")
    }

    /// Joins each input and output of the design to the B input, output or variable of that name.
    pub fn with_design(code: &TraceMap, design: &Design) -> Result<Equivalence, String> {
        let mut writer = Writer::default();
        for stream in
            design.streams.iter().filter(|stream| stream.is_output || stream.role == Role::Input)
        {
            let name =
                stream.path.rsplit("::").next().unwrap_or_default().trim_matches(['\'', '"']);
            let named = |observed: &&Observed| observed.short_name() == name;
            let same = |observed: &Observed| {
                equal_scalars(&scalars(observed)?, &design_scalars(stream), name)
            };
            let of_calls = |calls: &[ObservedCall], values: fn(&ObservedCall) -> &[Observed]| {
                let found =
                    calls.iter().filter_map(|call| Some((call, values(call).iter().find(named)?)));
                found
                    .map(|(call, observed)| Ok(format!("{} -> {}", flag(call), same(observed)?)))
                    .collect::<Result<Vec<_>, String>>()
            };
            if stream.role == Role::Input {
                let (inputs, answers) = (
                    of_calls(&code.operations, |call| &call.inputs)?,
                    of_calls(&code.abstracted, |call| &call.outputs)?,
                );
                if !inputs.is_empty() {
                    inputs.iter().for_each(|input| writer.constrain(input));
                } else if let [answer] = &answers[..] {
                    writer.supposed.push(format!("({answer})"));
                } else if let Some(datum) =
                    code.constants.iter().chain(&code.environment).find(named)
                {
                    writer.supposed.push(same(datum)?);
                } else if let (
                    "operation",
                    [Scalar { text, kind: ScalarKind::Named(values), .. }],
                ) = (name, &design_scalars(stream)[..])
                {
                    for operation in &code.operations {
                        let value =
                            values.iter().find(|(name, _)| *name == identifier(&operation.name));
                        let (_, value) = value.ok_or_else(|| {
                            format!("the design's `operation` has no value `{}`", operation.name)
                        })?;
                        writer.constrain(&format!("{} -> {text} = {value}", flag(operation)));
                    }
                } else {
                    return Err(format!(
                        "the design's input `{name}` is not an input of a root operation, a free constant, or the result of just one call of a machine without code"
                    ));
                }
                continue;
            }
            let mut claims = of_calls(&code.operations, |call| &call.outputs)?;
            if claims.is_empty() {
                let stored: Vec<&Observed> =
                    code.variables.iter().map(|(_, after)| after).filter(named).collect();
                let variable =
                    code.visible.iter().find(named).or(stored.first().copied().filter(|only| {
                        stored.len() == 1 || only.name == format!("{}.{name}", code.machine)
                    }));
                claims.push(same(variable.ok_or_else(|| format!("the design's output `{name}` is neither an output of a root operation nor the name of just one variable"))?)?);
            }
            claims.into_iter().for_each(|claim| writer.claim(format!("same output {name}"), claim));
        }
        writer.finish("Both receive the same inputs, among those that the B's precondition and the design's types and constraints all allow.")
    }
}

impl Writer {
    fn constrain(&mut self, constraint: &str) {
        let _ = writeln!(self.constraints, "  {constraint};");
    }

    /// Claims something of the cycles up to which the environment has answered alike.
    fn claim(&mut self, name: String, claim: String) {
        self.claims.entry(name).or_default().push(format!("('#alike' -> ({claim}))"));
    }

    fn define(&mut self, body: String) -> String {
        let name = format!("'#{}'", self.definitions.len());
        let _ = writeln!(self.definitions, "  {name} := {body};");
        name
    }

    /// The n-th call of a machine on one side answers as the n-th on the other, and must be the
    /// same call.
    fn pair_calls(&mut self, left: &TraceMap, right: &TraceMap) -> Result<(), String> {
        let is_paired = |call: &&ObservedCall| {
            !call.is_query
                && left.specified.contains(&call.machine)
                && right.specified.contains(&call.machine)
        };
        let [ours, theirs] = [left, right]
            .map(|trace_map| trace_map.abstracted.iter().filter(is_paired).collect::<Vec<_>>());
        let (mut counts, mut positions) =
            (IndexMap::<&str, [String; 2]>::new(), [Vec::new(), Vec::new()]);
        for (side, calls) in [&ours, &theirs].into_iter().enumerate() {
            for call in calls {
                if calls.iter().filter(|other| other.machine == call.machine).count() > MOST_CALLS {
                    return Err(format!(
                        "a cycle has more than {MOST_CALLS} calls of `{}`, which has no code",
                        call.machine
                    ));
                }
                let count = &mut counts
                    .entry(&call.machine)
                    .or_insert_with(|| ["0".into(), "0".into()])[side];
                let next = self.define(format!("{count} + (if {} then 1 else 0)", flag(call)));
                positions[side].push(std::mem::replace(count, next));
            }
        }
        let mut so_far = "'#supposed'".to_owned();
        for (one, position) in ours.iter().zip(&positions[0]) {
            let (mut partners, mut answers) = (Vec::new(), vec![so_far.clone()]);
            for (other, theirs) in theirs
                .iter()
                .zip(&positions[1])
                .filter(|(other, _)| other.machine == one.machine && other.name == one.name)
            {
                let arguments = all(&equal_lists(&one.inputs, &other.inputs)?);
                let partner = self.define(format!(
                    "{} & {} & {position} = {theirs} & {arguments}",
                    flag(one),
                    flag(other)
                ));
                let changed = namesakes(&one.changed, &other.changed)
                    .map(|(one, other)| equal(one, other))
                    .collect::<Result<Vec<_>, _>>()?;
                answers.push(format!(
                    "({partner} -> {})",
                    all(&[equal_lists(&one.outputs, &other.outputs)?, changed].concat())
                ));
                partners.push(partner);
            }
            partners.push("false".into());
            let claim = format!("({so_far} & {} -> ({}))", flag(one), partners.join(" # "));
            self.claims.entry(format!("same calls of {}", one.machine)).or_default().push(claim);
            so_far = self.define(all(&answers));
        }
        self.answered.push(so_far);
        counts.into_iter().for_each(|(machine, [ours, theirs])| {
            self.claim(format!("same calls of {machine}"), format!("{ours} = {theirs}"))
        });
        Ok(())
    }

    fn finish(mut self, assumption: &str) -> Result<Equivalence, String> {
        if self
            .claims
            .keys()
            .all(|name| self.lemmas.contains(name) || name.starts_with("same parameter "))
        {
            return Err(
                "there is nothing to compare: no output, and no variable that both have".into()
            );
        }
        self.answered.push("'#supposed'".into());
        let is_closed = self.supposed.is_empty() && self.definitions.is_empty();
        self.supposed.extend((!is_closed).then(|| "pre('#alike', true)".to_owned()));
        let (supposed, answered) = (all(&self.supposed), all(&self.answered));
        let mut text = format!(
            "Declarations:\n  bool '#supposed', '#alike';\nDefinitions:\n  '#supposed' := {supposed};\n  '#alike' := {answered};\n{}",
            self.definitions
        );
        self.claims.iter().for_each(|(name, parts)| {
            _ = writeln!(text, "  {} := {};", identifier(name), all(parts))
        });
        let _ = writeln!(text, "Constraints:\n{}Proof Obligations:", self.constraints);
        self.claims.keys().for_each(|name| _ = writeln!(text, "  {};", identifier(name)));
        Ok(Equivalence { text, lemmas: self.lemmas, assumptions: vec![assumption.to_owned()] })
    }
}

fn flag(call: &ObservedCall) -> &str {
    call.called.paths().first().map_or("false", String::as_str)
}

fn all(parts: &[String]) -> String {
    if parts.is_empty() { "true".into() } else { format!("({})", parts.join(" & ")) }
}

fn namesakes<'a>(
    left: &'a [Observed],
    right: &'a [Observed],
) -> impl Iterator<Item = (&'a Observed, &'a Observed)> {
    left.iter().filter_map(|one| Some((one, right.iter().find(|other| other.name == one.name)?)))
}

/// That each free constant equals the one with its declaration, or else the only one with its name.
fn same_constants(left: &[Observed], right: &[Observed]) -> Result<Vec<String>, String> {
    let unmatched = |name: &str, own: &'_ [Observed], others: &[Observed]| -> Vec<usize> {
        let is_unmatched =
            |one: &Observed| others.iter().all(|other| other.declaration != one.declaration);
        (0..own.len())
            .filter(|index| own[*index].name == name && is_unmatched(&own[*index]))
            .collect()
    };
    let mut equalities = Vec::new();
    for one in left {
        let twin = right.iter().find(|other| other.declaration == one.declaration);
        let other = match (
            twin,
            &unmatched(&one.name, left, right)[..],
            &unmatched(&one.name, right, left)[..],
        ) {
            (Some(twin), ..) => twin,
            (None, _, []) => continue,
            (None, [_], [only]) => &right[*only],
            _ => return Err(format!("several free constants are called `{}`", one.name)),
        };
        equalities.push(equal(one, other)?);
    }
    Ok(equalities)
}

fn equal_lists(left: &[Observed], right: &[Observed]) -> Result<Vec<String>, String> {
    left.iter().zip(right).map(|(one, other)| equal(one, other)).collect()
}

fn equal(one: &Observed, other: &Observed) -> Result<String, String> {
    if !one.is_laid_out_as(other) {
        return Err(format!("`{}` has different types in the two", one.name));
    }
    equal_scalars(&scalars(one)?, &scalars(other)?, &one.name)
}

fn scalars(observed: &Observed) -> Result<Vec<Scalar>, String> {
    observed.scalars().ok_or_else(|| format!("`{}` is too large to compare", observed.name))
}

fn design_scalars(stream: &Stream) -> Vec<Scalar> {
    let scalar = |leaf: &crate::hll::Leaf| {
        let kind = match &leaf.values {
            Values::Bool => ScalarKind::Bool,
            Values::Int(_) => ScalarKind::Integer,
            Values::Named { names, codes } => ScalarKind::Named(
                codes
                    .iter()
                    .filter_map(|code| names.get(*code as usize))
                    .map(|name| (name.to_string(), name.to_string()))
                    .collect(),
            ),
        };
        Scalar { text: format!("::{}{}", stream.path, leaf.suffix), guard: None, kind }
    };
    stream.leaves.iter().map(scalar).collect()
}

/// Elements are equal if they have the same name, since each side has its own types.
fn equal_scalars(left: &[Scalar], right: &[Scalar], name: &str) -> Result<String, String> {
    let differ = || format!("`{name}` has different types in the two");
    if left.len() != right.len() {
        return Err(differ());
    }
    let mut parts = Vec::new();
    for (Scalar { text: one, guard, kind }, Scalar { text: other, kind: theirs, .. }) in
        left.iter().zip(right)
    {
        let same = match (kind, theirs) {
            (ScalarKind::Named(ours), ScalarKind::Named(theirs)) => {
                let case = |(name, ours): &(String, String)| {
                    Some(format!(
                        "({one} = {ours} & {other} = {})",
                        theirs.iter().find(|(other, _)| other == name)?.1
                    ))
                };
                format!(
                    "({})",
                    ours.iter()
                        .map(case)
                        .collect::<Option<Vec<_>>>()
                        .ok_or_else(differ)?
                        .join(" # ")
                )
            }
            _ if kind == theirs => format!("{one} = {other}"),
            _ => return Err(differ()),
        };
        parts.push(guard.as_ref().map_or(same.clone(), |guard| format!("({guard} -> {same})")));
    }
    Ok(all(&parts))
}
