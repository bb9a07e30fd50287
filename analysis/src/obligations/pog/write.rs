//! Writes goals as POG 1.0.

use std::fmt::Write;

use indexmap::{IndexMap, IndexSet};
use num_bigint::BigInt;
use num_traits::{One, Signed};
use prover::{Binder, Goal, Kind, Op, Sort, Term, Variable, digest};
use quick_xml::escape::escape;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Entry;
use super::formula::sort_name;
use super::operators::{BINDERS, COMPARISONS, EXPRESSIONS, Letters, Row, TREES};

/// The file that holds these goals, in order, or why they cannot be written. Neighbours of one
/// group that share their context become one `Proof_Obligation`.
pub fn write(entries: &[Entry]) -> Result<String, String> {
    let goals: Vec<(&Entry, &Goal)> = entries
        .iter()
        .map(|entry| Ok((entry, entry.goal.as_ref()?)))
        .collect::<Result<_, &super::NoGoal>>()
        .map_err(|reason| reason.to_string())?;
    let mut writer = Writer::default();
    writer.reserve_set_names(
        goals.iter().flat_map(|(_, goal)| goal.hypotheses().chain([&goal.conclusion])),
    );
    let contexts: IndexSet<&[Term]> = goals.iter().map(|(_, goal)| &*goal.context).collect();
    for (index, context) in contexts.iter().enumerate() {
        let attributes = format!(r#" name="context{index}" hash="{}""#, digest(context) as u32);
        writer.element("Define", &attributes, |w| {
            context.iter().try_for_each(|term| w.predicate(term))
        })?;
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

type Outcome = Result<(), String>;

/// XML has no sharing, so a small graph of terms can make a file without end.
const MOST_BYTES: usize = 1 << 30;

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
                    variables.iter().for_each(|variable| self.reserve(&variable.sort));
                }
            }
        }
    }

    fn reserve(&mut self, sort: &Sort) {
        match sort {
            Sort::Set(element) => self.reserve(element),
            Sort::Pair(pair) => [&pair.0, &pair.1].into_iter().for_each(|side| self.reserve(side)),
            Sort::Record(fields) => fields.iter().for_each(|(_, field)| self.reserve(field)),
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
                    let mut values = values
                        .map(|index| Term::apply_with_sort(Op::Element(index), [], sort.clone()));
                    w.element("Enumerated_Values", "", |w| {
                        values.try_for_each(|value| w.expression(&value))
                    })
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
            goals.iter().try_for_each(|(entry, goal)| {
                w.element("Simple_Goal", "", |w| {
                    _ = writeln!(w.text, "<Tag>{}</Tag>", text(&entry.tag));
                    for index in goal.local.iter().filter_map(|local| locals.get_index_of(local)) {
                        _ = writeln!(w.text, r#"<Ref_Hyp num="{}"/>"#, index + 1);
                    }
                    w.element("Goal", "", |w| w.predicate(&goal.conclusion))
                })
            })
        })
    }

    fn predicate(&mut self, term: &Term) -> Outcome {
        let mut connect = |name, op: &str, operands: &[Term]| {
            self.element(name, &format!(r#" op="{}""#, text(op)), |w| {
                operands.iter().try_for_each(|o| w.predicate(o))
            })
        };
        match term.kind() {
            Kind::Apply(Op::Not, operands) => connect("Unary_Pred", "not", operands),
            Kind::Apply(Op::And | Op::Bool(true), operands) => connect("Nary_Pred", "&", operands),
            Kind::Apply(Op::Or | Op::Bool(false), operands) => connect("Nary_Pred", "or", operands),
            Kind::Apply(Op::Implies, operands) => connect("Binary_Pred", "=>", operands),
            Kind::Apply(Op::Equal, operands) if operands.iter().all(is_predicate) => {
                connect("Binary_Pred", "<=>", operands)
            }
            Kind::Apply(Op::Finite, set) => {
                let subsets =
                    Term::apply(Op::Subsets { finite: true, non_empty: false }, set.clone());
                self.predicate(&Term::member(set[0].clone(), subsets))
            }
            Kind::Bind { binder, variables, predicate, .. } => {
                let attributes =
                    if *binder == Binder::ForAll { r#" type="!""# } else { r##" type="#""## };
                self.element("Quantified_Pred", attributes, |w| {
                    w.scope(variables, "Body", predicate)
                })
            }
            Kind::Apply(op, operands) if is_predicate(term) => {
                let attributes = format!(r#" op="{}""#, text(spelling(COMPARISONS, op, operands)?));
                self.element("Exp_Comparison", &attributes, |w| {
                    operands.iter().try_for_each(|o| w.expression(o))
                })
            }
            _ => self.predicate(&Term::equal(term.clone(), Term::bool(true))),
        }
    }

    fn expression(&mut self, term: &Term) -> Outcome {
        let sort = term.sort();
        let (op, operands) = match term.kind() {
            _ if is_predicate(term) => {
                return self.typed("Boolean_Exp", &[], sort, |w| w.predicate(term));
            }
            Kind::Variable(variable) => return self.identifier(variable),
            Kind::Bind { variables, predicate, body: None, .. } => {
                return self
                    .typed("Quantified_Set", &[], sort, |w| w.scope(variables, "Body", predicate));
            }
            Kind::Bind { binder, variables, predicate, body: Some(body) } => {
                let row = BINDERS
                    .iter()
                    .find(|row| row.1 == *binder && Letters::default().fit(row.2, body.sort()));
                let spelling =
                    row.ok_or_else(|| format!("POG has no binder {binder:?} of this type"))?.0;
                return self.typed("Quantified_Exp", &[("type", spelling)], sort, |w| {
                    w.scope(variables, "Pred", predicate)?;
                    w.element("Body", "", |w| w.expression(body))
                });
            }
            Kind::Apply(op, operands) => (op, &operands[..]),
        };
        if let Some(same) = in_b(op, operands) {
            return self.expression(&same);
        }
        let label = |index: &u32| {
            operands[0].sort().fields().map_or("", |fields| &fields[*index as usize].0)
        };
        let by_arity =
            ["Unary_Exp", "Binary_Exp", "Ternary_Exp"].get(operands.len().wrapping_sub(1)).copied();
        let (name, key, value) = match (op, sort) {
            (Op::Bool(value), _) => {
                ("Boolean_Literal", "value", if *value { "TRUE" } else { "FALSE" }.to_owned())
            }
            (Op::Int(value), _) => ("Integer_Literal", "value", value.to_string()),
            (Op::Real(value), _) => ("Real_Literal", "value", format!("{}.0", value.numer())),
            (Op::String(value), _) => ("STRING_Literal", "value", value.to_string()),
            (Op::Naturals, _) => ("Id", "value", "NATURAL".to_owned()),
            (Op::PositiveNaturals, _) => ("Id", "value", "NATURAL1".to_owned()),
            (Op::Universe, Sort::Set(element)) => return self.universe(element),
            (Op::Element(index), Sort::Enumeration(enumeration)) => {
                // The space keeps it apart from a variable of the same name.
                let name = format!("{} ", enumeration.elements[*index as usize]);
                return self.identifier(&Variable::new(name, sort.clone()));
            }
            (Op::Extension | Op::Sequence, _) if operands.is_empty() => {
                return self.typed("EmptySet", &[], sort, |_| Ok(()));
            }
            (Op::Extension, _) => ("Nary_Exp", "op", "{".to_owned()),
            (Op::Sequence, _) => ("Nary_Exp", "op", "[".to_owned()),
            (Op::Record | Op::Records, _) => {
                let fields = sort.element().unwrap_or(sort).fields().unwrap_or_default();
                return self.typed(
                    if *op == Op::Record { "Record" } else { "Struct" },
                    &[],
                    sort,
                    |w| {
                        let mut items = fields.iter().zip(operands);
                        items.try_for_each(|((label, _), value)| {
                            w.item(label, |w| w.expression(value))
                        })
                    },
                );
            }
            (Op::Field(index), _) => ("Record_Field_Access", "label", label(index).to_owned()),
            (Op::WithField(index), _) => {
                let attributes = format!(r#" label="{}""#, text(label(index)));
                return self.element("Record_Update", &attributes, |w| {
                    operands.iter().try_for_each(|o| w.expression(o))
                });
            }
            (Op::Opaque(name), _) => match by_arity.filter(|_| TREES.contains(&name.as_str())) {
                Some(element) => (element, "op", name.to_string()),
                None => return Err(format!("POG has no operator `{name}`")),
            },
            _ => (
                by_arity.unwrap_or_default(),
                "op",
                spelling(EXPRESSIONS, op, operands)?.to_owned(),
            ),
        };
        self.typed(name, &[(key, &value)], sort, |w| {
            operands.iter().try_for_each(|operand| w.expression(operand))
        })
    }

    fn universe(&mut self, element: &Sort) -> Outcome {
        let (sort, all) = (Sort::set(element.clone()), |sort: &Sort| Term::universe(sort.clone()));
        let built = match element {
            Sort::Set(inner) => {
                Term::apply(Op::Subsets { finite: false, non_empty: false }, [all(inner)])
            }
            Sort::Pair(pair) => Term::apply(Op::Product, [all(&pair.0), all(&pair.1)]),
            Sort::Record(fields) => Term::apply_with_sort(
                Op::Records,
                fields.iter().map(|field| all(&field.1)).collect::<Vec<_>>(),
                sort,
            ),
            _ => return self.typed("Id", &[("value", &self.name_of(element))], &sort, |_| Ok(())),
        };
        self.expression(&built)
    }

    fn scope(&mut self, variables: &[Variable], name: &str, predicate: &Term) -> Outcome {
        self.element("Variables", "", |w| {
            variables.iter().try_for_each(|variable| w.identifier(variable))
        })?;
        self.element(name, "", |w| w.predicate(predicate))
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
                fields.iter().try_for_each(|(label, field)| w.item(label, |w| w.sort(field)))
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
        attributes
            .iter()
            .for_each(|(key, value)| _ = write!(written, r#" {key}="{}""#, text(value)));
        _ = write!(written, r#" typref="{}""#, self.sorts.insert_full(sort.clone()).0);
        self.element(name, &written, content)
    }

    fn element(
        &mut self,
        name: &str,
        attributes: &str,
        content: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        if self.text.len() > MOST_BYTES {
            return Err("the POG file would be larger than 1 GB".to_owned());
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

/// B has predicates apart from Boolean values.
fn is_predicate(term: &Term) -> bool {
    use Op::*;
    match term.kind() {
        Kind::Variable(_) => false,
        Kind::Bind { binder, .. } => matches!(binder, Binder::ForAll | Binder::Exists),
        Kind::Apply(op, _) => {
            matches!(
                op,
                Not | And
                    | Or
                    | Implies
                    | Equal
                    | Less
                    | LessEqual
                    | Member
                    | Subset
                    | StrictSubset
                    | Finite
            )
        }
    }
}

/// The same value, for an application that POG cannot spell.
fn in_b(op: &Op, operands: &[Term]) -> Option<Term> {
    let real = |value: &BigInt| Term::apply(Op::Real(Box::new(value.clone().into())), []);
    Some(match (op, operands) {
        (Op::Ite, [condition, then, otherwise]) => {
            let cases = [(true, then), (false, otherwise)];
            let cases =
                cases.map(|(key, value)| Term::apply(Op::Pair, [Term::bool(key), value.clone()]));
            Term::apply(Op::Apply, [Term::apply(Op::Extension, cases), condition.clone()])
        }
        (Op::First | Op::Second, [pair]) => {
            let (left, right) = pair.sort().components()?;
            let projection =
                if *op == Op::First { Op::FirstProjection } else { Op::SecondProjection };
            let projection = Term::apply(
                projection,
                [Term::universe(left.clone()), Term::universe(right.clone())],
            );
            Term::apply(Op::Apply, [projection, pair.clone()])
        }
        (Op::Add | Op::Multiply, [_, _, _, ..]) => {
            operands.iter().cloned().reduce(|left, right| Term::apply(op.clone(), [left, right]))?
        }
        (Op::Real(value), _) if value.is_negative() => {
            Term::apply(Op::Negate, [Term::apply(Op::Real(Box::new(value.abs())), [])])
        }
        (Op::Real(value), _) if !value.denom().is_one() => {
            Term::apply(Op::Divide, [real(value.numer()), real(value.denom())])
        }
        _ => return None,
    })
}

fn spelling(table: &[Row], op: &Op, operands: &[Term]) -> Result<&'static str, String> {
    let row = table.iter().find(|(_, other, patterns)| {
        let mut letters = Letters::default();
        other == op
            && patterns
                .iter()
                .zip(operands)
                .all(|(pattern, operand)| letters.fit(pattern, operand.sort()))
    });
    row.map(|row| row.0).ok_or_else(|| format!("POG has no operator {op:?} of this type"))
}

/// Escaped, and without the control characters that XML forbids.
fn text(raw: &str) -> String {
    escape(raw).replace(char::is_control, " ")
}
