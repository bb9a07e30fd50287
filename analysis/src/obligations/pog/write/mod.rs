//! Writes goals as POG 1.0: the structure of the file, its names and its types.

mod terms;

use std::fmt::Write;

use indexmap::{IndexMap, IndexSet};
use prover::{Goal, Kind, Op, Sort, Term, Variable, digest};
use quick_xml::escape::escape;
use rustc_hash::{FxHashMap, FxHashSet};

use super::formula::sort_name;
use super::{Entry, WriteError};

/// The file that holds these goals, in order, or why they cannot be written. Neighbours of one
/// group that share their context become one `Proof_Obligation`.
pub fn write(entries: &[Entry]) -> Result<String, WriteError> {
    let mut goals: Vec<(&Entry, &Goal)> = Vec::new();
    for entry in entries {
        let goal = entry.goal.as_ref().map_err(|reason| WriteError::NoGoal(reason.clone()))?;
        goals.push((entry, goal));
    }
    let mut writer = Writer::default();
    writer.reserve_set_names(
        goals.iter().flat_map(|(_, goal)| goal.hypotheses().chain([&goal.conclusion])),
    );
    let contexts: IndexSet<&[Term]> = goals.iter().map(|(_, goal)| &*goal.context).collect();
    for (index, context) in contexts.iter().enumerate() {
        let attributes = format!(r#" name="context{index}" hash="{}""#, digest(context) as u32);
        writer.element("Define", &attributes, |w| w.predicates(context))?;
    }
    for group in goals.chunk_by(|a, b| a.0.group == b.0.group && a.1.context == b.1.context) {
        writer.group(group, contexts.get_index_of(&*group[0].1.context).unwrap_or_default())?;
    }
    let body = std::mem::take(&mut writer.text);
    writer.sets()?;
    writer.text += &body;
    writer.element("TypeInfos", "", |w| {
        for (index, sort) in std::mem::take(&mut w.sorts).iter().enumerate() {
            w.element("Type", &format!(r#" id="{index}""#), |w| w.sort(sort))?;
        }
        Ok(())
    })?;
    Ok(format!("{OPENING}{}</Proof_Obligations>\n", writer.text))
}

/// Whether a file that starts with this text comes from [`write`]. Those of Atelier B start with
/// another `Define`.
pub fn is_own(text: &str) -> bool {
    text.replace('\r', "").starts_with(&format!("{OPENING}<Define{SETS_ATTRIBUTES}"))
}

const OPENING: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
    <Proof_Obligations xmlns=\"https://www.atelierb.eu/Formats/pog\" version=\"1.0\">\n";
const SETS_ATTRIBUTES: &str = r#" name="sets" hash="0""#;

type Outcome = Result<(), WriteError>;

/// XML has no sharing, so a small graph of terms can make a file without end.
const MAX_BYTES: usize = 1 << 30;

const PREDEFINED: &str =
    "MAXINT MININT INT NAT NAT1 NATURAL NATURAL1 INTEGER BOOL REAL FLOAT STRING succ pred";

#[derive(Default)]
struct Writer {
    text: String,
    sorts: IndexSet<Sort>,
    /// The enumerated, deferred and carrier sets, each with a name of its own.
    sets: IndexMap<Sort, String>,
    identifiers: FxHashMap<Variable, String>,
    taken: FxHashSet<String>,
}

impl Writer {
    fn reserve_set_names<'a>(&mut self, roots: impl Iterator<Item = &'a Term>) {
        self.taken.extend(PREDEFINED.split(' ').map(str::to_owned));
        let (mut seen, mut pending) = (FxHashSet::default(), roots.collect::<Vec<_>>());
        while let Some(term) = pending.pop() {
            if seen.insert(term) {
                pending.extend(term.children());
                self.reserve(term.sort());
                if let Kind::Bind { variables, .. } = term.kind() {
                    for variable in variables.iter() {
                        self.reserve(&variable.sort);
                    }
                }
            }
        }
    }

    fn reserve(&mut self, sort: &Sort) {
        match sort {
            Sort::Set(element) => self.reserve(element),
            Sort::Pair(pair) => {
                self.reserve(&pair.0);
                self.reserve(&pair.1);
            }
            Sort::Record(fields) => {
                for (_, field) in fields.iter() {
                    self.reserve(field);
                }
            }
            Sort::Enumeration(_) | Sort::Deferred(_) | Sort::Carrier(_)
                if !self.sets.contains_key(sort) =>
            {
                let name = self.unused(sort_name(sort).unwrap_or_default());
                self.sets.insert(sort.clone(), name);
            }
            _ => {}
        }
    }

    fn sets(&mut self) -> Outcome {
        self.element("Define", SETS_ATTRIBUTES, |w| {
            for sort in w.sets.clone().into_keys().filter(|sort| !matches!(sort, Sort::Carrier(_)))
            {
                w.element("Set", "", |w| {
                    w.universe(&sort)?;
                    let Sort::Enumeration(enumeration) = &sort else { return Ok(()) };
                    let values = 0..enumeration.elements.len() as u32;
                    let value = |index| Term::apply_with_sort(Op::Element(index), [], sort.clone());
                    let values: Vec<Term> = values.map(value).collect();
                    w.element("Enumerated_Values", "", |w| w.expressions(&values))
                })?;
            }
            Ok(())
        })
    }

    fn group(&mut self, goals: &[(&Entry, &Goal)], context: usize) -> Outcome {
        let hash = digest(&goals.iter().map(|(_, goal)| goal).collect::<Vec<_>>()) as u32;
        self.element("Proof_Obligation", &format!(r#" goalHash="{hash}""#), |w| {
            _ = writeln!(w.text, "<Tag>{}</Tag>", text(&goals[0].0.group));
            _ = writeln!(
                w.text,
                "<Definition name=\"sets\"/>\n<Definition name=\"context{context}\"/>"
            );
            let locals: IndexSet<&Term> = goals.iter().flat_map(|(_, goal)| &goal.local).collect();
            for (index, local) in locals.iter().enumerate() {
                w.element("Local_Hyp", &format!(r#" num="{}""#, index + 1), |w| {
                    w.predicate(local)
                })?;
            }
            for (entry, goal) in goals {
                w.element("Simple_Goal", "", |w| {
                    _ = writeln!(w.text, "<Tag>{}</Tag>", text(&entry.tag));
                    for index in goal.local.iter().filter_map(|local| locals.get_index_of(local)) {
                        _ = writeln!(w.text, r#"<Ref_Hyp num="{}"/>"#, index + 1);
                    }
                    w.element("Goal", "", |w| w.predicate(&goal.conclusion))
                })?;
            }
            Ok(())
        })
    }

    fn identifier(&mut self, variable: &Variable) -> Outcome {
        let name = self
            .identifiers
            .get(variable)
            .cloned()
            .unwrap_or_else(|| self.unused(variable.name.trim_end()));
        self.identifiers.insert(variable.clone(), name.clone());
        let attributes = match name.split_once('$') {
            Some((value, suffix)) => vec![("value", value), ("suffix", suffix)],
            None => vec![("value", name.as_str())],
        };
        self.typed("Id", &attributes, &variable.sort, |_| Ok(()))
    }

    /// A B identifier like `wanted`, perhaps with a suffix `$n`, that names nothing else in the
    /// file.
    fn unused(&mut self, wanted: &str) -> String {
        let is_suffix =
            |digits: &str| digits.parse::<u32>().is_ok() && !digits.starts_with(['0', '+']);
        let (stem, suffix) =
            wanted.rsplit_once('$').filter(|parts| is_suffix(parts.1)).unwrap_or((wanted, ""));
        let mut stem: String = stem
            .chars()
            .map(|c| if c.is_ascii_alphanumeric() || c == '.' { c } else { '_' })
            .collect();
        if !stem.starts_with(|first: char| first.is_ascii_alphabetic()) {
            stem.insert(0, 'x');
        }
        let suffix = if suffix.is_empty() { String::new() } else { format!("${suffix}") };
        let mut name = format!("{stem}{suffix}");
        while !self.taken.insert(name.clone()) {
            stem.push('_');
            name = format!("{stem}{suffix}");
        }
        name
    }

    fn name_of(&self, sort: &Sort) -> String {
        self.sets
            .get(sort)
            .cloned()
            .unwrap_or_else(|| sort_name(sort).unwrap_or_default().to_owned())
    }

    fn sort(&mut self, sort: &Sort) -> Outcome {
        match sort {
            Sort::Set(element) => self.element("Unary_Exp", r#" op="POW""#, |w| w.sort(element)),
            Sort::Pair(pair) => {
                self.element("Binary_Exp", r#" op="*""#, |w| w.sort(&pair.0).and(w.sort(&pair.1)))
            }
            Sort::Record(fields) => self.element("Struct", "", |w| {
                for (label, field) in fields.iter() {
                    w.item(label, |w| w.sort(field))?;
                }
                Ok(())
            }),
            _ => self.element("Id", &format!(r#" value="{}""#, self.name_of(sort)), |_| Ok(())),
        }
    }

    fn item(&mut self, label: &str, content: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        self.element("Record_Item", &format!(r#" label="{}""#, text(label)), content)
    }

    fn typed(
        &mut self,
        name: &str,
        attributes: &[(&str, &str)],
        sort: &Sort,
        content: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        let mut written = String::new();
        for (key, value) in attributes {
            _ = write!(written, r#" {key}="{}""#, text(value));
        }
        _ = write!(written, r#" typref="{}""#, self.sorts.insert_full(sort.clone()).0);
        self.element(name, &written, content)
    }

    fn element(
        &mut self,
        name: &str,
        attributes: &str,
        content: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        if self.text.len() > MAX_BYTES {
            return Err(WriteError::TooLarge);
        }
        _ = writeln!(self.text, "<{name}{attributes}>");
        let start = self.text.len();
        content(self)?;
        if self.text.len() == start {
            self.text.insert(start - 2, '/');
        } else {
            _ = writeln!(self.text, "</{name}>");
        }
        Ok(())
    }
}

/// Escaped, and without the control characters that XML forbids.
fn text(raw: &str) -> String {
    escape(raw).replace(char::is_control, " ")
}
