//! From the text of a stored trace to values for the free streams of a design.

use crate::hll::{Design, Leaf, Role, Slot, Values};
use anyhow::{Context, anyhow, bail};
use num_bigint::BigInt;
use prover::Value;
use prover::checker::Stimulus;
use rustc_hash::FxHashMap;

use super::{NIL, Names, Trace, leaves};

/// Spreadsheets write Booleans in the language of their user.
const TRUE: [&str; 11] = [
    "true",
    "1",
    "yes",
    "vrai",
    "wahr",
    "vero",
    "verdadero",
    "verdadeiro",
    "waar",
    "sant",
    "prawda",
];
const FALSE: [&str; 9] =
    ["false", "0", "no", "faux", "falsch", "falso", "onwaar", "falskt", "fałsz"];

#[derive(Debug, Default)]
pub struct Replay {
    /// For each step.
    pub given: Vec<Stimulus>,
    /// The trace with its values as Balise writes them, to compare a run with.
    pub recorded: Trace,
    /// The columns of the trace that name no stream.
    unknown: Vec<String>,
    /// The free values that the trace leaves open, by their column in a run.
    pub missing: Vec<Missing>,
}

#[derive(Debug)]
pub struct Missing {
    pub column: String,
    pub steps: Vec<usize>,
}

impl Replay {
    /// As [`Replay::partial`], but a trace that names no stream at all is taken for a mistake.
    pub fn new(design: &Design, trace: &Trace) -> anyhow::Result<Replay> {
        let replay = Replay::partial(design, trace)?;
        if replay.unknown.len() == trace.columns.len() && !replay.missing.is_empty() {
            let open: Vec<_> = replay.missing.iter().map(|missing| &missing.column).collect();
            bail!("the trace names no stream of the model, which has {}", listed(&open));
        }
        Ok(replay)
    }

    pub fn partial(design: &Design, trace: &Trace) -> anyhow::Result<Replay> {
        let blank =
            Stimulus { inputs: vec![None; design.system.inputs.len()], memories: Vec::new() };
        let mut replay = Replay {
            given: vec![blank; trace.steps.len().max(1)],
            recorded: trace.clone(),
            ..Replay::default()
        };
        replay.given[0].memories = vec![None; design.system.memories.len()];
        let mut columns: FxHashMap<&str, usize> =
            trace.columns.iter().map(|column| &*column.name).zip(0..).collect();
        for (name, stream, leaf) in leaves(design) {
            let column = columns.remove(&*name);
            let is_free_at =
                |step: usize| !leaf.slots.is_empty() && (stream.role == Role::Input || step == 0);
            let mut open: Vec<usize> = (0..trace.steps.len())
                .filter(|step| column.is_none() && is_free_at(*step))
                .collect();
            for (step, text) in column
                .iter()
                .flat_map(|&column| trace.steps.iter().map(move |values| &values[column]))
                .enumerate()
            {
                let is_free = is_free_at(step);
                let is_absent = text.is_empty() || text == NIL;
                match value(leaf, text) {
                    Ok(value) => {
                        replay.recorded.steps[step][column.unwrap_or(0)] = leaf.show(&value);
                        replay.fix(leaf, step, value);
                    }
                    Err(reason) if is_free && !is_absent => {
                        bail!("`{name}` is `{text}` at step {step} of the trace: {reason}")
                    }
                    Err(_) => open.extend(is_free.then_some(step)),
                }
            }
            replay
                .missing
                .extend((!open.is_empty()).then_some(Missing { column: name, steps: open }));
        }
        let names = trace.columns.iter().map(|column| &column.name);
        replay.unknown =
            names.filter(|name| columns.contains_key(name.as_str())).cloned().collect();
        Ok(replay)
    }

    /// What was passed over, what was drawn, and where the run departs from the trace.
    pub fn notes(&self, run: &Trace) -> Vec<String> {
        let columns: FxHashMap<&str, usize> =
            run.columns.iter().map(|column| &*column.name).zip(0..).collect();
        // A run has no value for the inputs of a call that it does not make, and needs none.
        let is_needed = |missing: &&Missing| {
            let mut steps = missing.steps.iter().filter_map(|step| run.steps.get(*step));
            steps.any(|values| {
                columns.get(&*missing.column).is_none_or(|column| !values[*column].is_empty())
            })
        };
        let drawn: Vec<_> =
            self.missing.iter().filter(is_needed).map(|missing| &missing.column).collect();
        let mut notes = Vec::new();
        if !self.unknown.is_empty() {
            notes.push(format!(
                "The model has no stream for {} of the trace.",
                listed(&self.unknown)
            ));
        }
        if !drawn.is_empty() {
            notes.push(format!("The trace lacks values for {}; they are drawn.", listed(&drawn)));
        }
        notes.extend(self.departure(run));
        notes
    }

    /// Makes a leaf have a value at a step, if it is free there.
    pub fn fix(&mut self, leaf: &Leaf, step: usize, value: Value) {
        for slot in &leaf.slots {
            match *slot {
                Slot::Input { index, ahead } if step >= ahead => {
                    self.given[step - ahead].inputs[index] = Some(value.clone())
                }
                Slot::Memory { index, step: own } if step == own => {
                    self.given[0].memories[index] = Some(value.clone())
                }
                _ => {}
            }
        }
    }

    /// The first value in which a run departs from what was recorded.
    fn departure(&self, run: &Trace) -> Option<String> {
        let columns: FxHashMap<&str, usize> =
            run.columns.iter().map(|column| &*column.name).zip(0..).collect();
        self.recorded.steps.iter().zip(&run.steps).enumerate().find_map(|(step, (recorded, computed))| {
            self.recorded.columns.iter().zip(recorded).find_map(|(column, recorded)| {
                let (name, computed) = (&column.name, &computed[*columns.get(&*column.name)?]);
                let differs = !recorded.is_empty() && recorded != computed;
                differs.then(|| {
                    format!("The run departs from the trace at step {step}: `{name}` is {computed}, not {recorded}.")
                })
            })
        })
    }
}

/// The sign and digits of an integer, as people and spreadsheets write it.
pub fn integer(text: &str) -> anyhow::Result<String> {
    let text = text.replace('\u{2212}', "-");
    let text = text.trim_start_matches(['\'', '+']);
    let (sign, mut digits) = text.strip_prefix('-').map_or(("", text), |digits| ("-", digits));
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    if let Some((whole, zeros)) = digits
        .rsplit_once(['.', ','])
        .filter(|parts| is_digits(parts.1) && parts.1.trim_matches('0').is_empty())
    {
        let is_grouped = whole.contains(&digits[whole.len()..][..1]);
        if zeros.len() == 3 && is_digits(whole) && whole.len() <= 3 && !whole.starts_with('0') {
            bail!("that could be {whole} or {whole}000; write it with digits alone");
        } else if !is_grouped && (zeros.len() != 3 || is_digits(whole)) {
            digits = whole;
        }
    }
    let groups: Vec<_> =
        digits.split([',', '.', ' ', '\'', '_', '\u{a0}', '\u{202f}', '\u{2019}']).collect();
    let is_grouping = groups[0].len() <= 3
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    if groups.iter().all(|group| is_digits(group)) && (groups.len() == 1 || is_grouping) {
        Ok(format!("{sign}{}", groups.concat()))
    } else if text.contains(['e', 'E']) && text.replace(',', ".").parse::<f64>().is_ok() {
        let number = in_full(digits)
            .context("a number with an exponent may have lost digits; write it in full")?;
        Ok(format!("{sign}{number}"))
    } else {
        bail!("expected an integer")
    }
}

/// An integer in scientific notation, if that shows every digit of it.
fn in_full(text: &str) -> Option<String> {
    let (mantissa, exponent) = text.split_once(['e', 'E'])?;
    let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    let (shifted, rest) = fraction.split_at_checked(exponent.parse().ok()?)?;
    rest.bytes().all(|digit| digit == b'0').then(|| format!("{whole}{shifted}"))
}

fn value(leaf: &Leaf, text: &str) -> anyhow::Result<Value> {
    match &leaf.values {
        Values::Bool => match text.to_lowercase().as_str() {
            word if TRUE.contains(&word) => Ok(Value::Bool(true)),
            word if FALSE.contains(&word) => Ok(Value::Bool(false)),
            _ => bail!("expected true or false"),
        },
        Values::Int(bounds) => match (integer(text)?.parse::<BigInt>()?, bounds) {
            (value, Some(bounds)) if !bounds.contains(&value) => {
                bail!("expected an integer from {} to {}", bounds.low, bounds.high)
            }
            (value, _) => Ok(Value::Int(value)),
        },
        Values::Named { names, codes } => {
            let own = || codes.iter().map(|&code| names[code as usize].as_str());
            let position = |name| own().position(|other| other == name);
            let found = position(text).or_else(|| position(Names::new(own()).find(text)?));
            let expected = || anyhow!("expected one of {}", listed(&own().collect::<Vec<_>>()));
            Ok(Value::Int(codes[found.ok_or_else(expected)?].into()))
        }
    }
}

fn listed(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 8;
    let shown: Vec<_> =
        names.iter().take(SHOWN).map(|name| format!("`{}`", name.as_ref())).collect();
    shown.join(", ")
        + &if names.len() > SHOWN {
            format!(" and {} more", names.len() - SHOWN)
        } else {
            String::new()
        }
}
