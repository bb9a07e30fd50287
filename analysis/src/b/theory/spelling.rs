//! How the operators and types of theories are written. In a term, an operator is a function or a
//! relation on tuples, with a variable for each type at which it is used.

use std::collections::BTreeMap;

use prover::{Op, Term};
use smol_str::SmolStr;
use syntax::eventb::PARAMETER_MARK;

use crate::project::eventb::document_of;
use crate::{Db, SourceFile};

/// The operators of some theories, by name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct WrittenOperators(BTreeMap<SmolStr, Declaration>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Declaration {
    parameters: usize,
    is_infix: bool,
    /// A predicate declares none.
    has_result: bool,
}

/// An operator with its arguments.
pub struct Use<'a> {
    pub name: &'a str,
    pub is_infix: bool,
    pub arguments: Vec<&'a Term>,
    has_result: bool,
}

impl WrittenOperators {
    /// Those that these files declare.
    pub fn of(db: &Db, files: impl IntoIterator<Item = SourceFile>) -> WrittenOperators {
        WrittenOperators(files.into_iter().flat_map(|file| declared(db, file).0.clone()).collect())
    }

    /// The name of a variable, without the number that tells the instances of an operator apart.
    pub fn name<'a>(&self, variable: &'a str) -> &'a str {
        let name = variable.rsplit_once('#').map(|(name, _)| name);
        name.filter(|name| self.0.contains_key(*name)).unwrap_or(variable)
    }

    /// The use that a term is, if it applies an operator as a function.
    pub fn application<'a>(&self, term: &'a Term) -> Option<Use<'a>> {
        let (Op::Apply, [operator, tuple]) = term.as_apply()? else { return None };
        self.applied(operator, tuple)
    }

    /// The use that a term is, if it states a predicate of a theory.
    pub fn predicate<'a>(&self, term: &'a Term) -> Option<Use<'a>> {
        let is_true = |term: &Term| matches!(term.as_apply(), Some((Op::Bool(true), _)));
        let used = match term.as_apply()? {
            (Op::Member, [tuple, operator]) => self.applied(operator, tuple),
            (Op::Equal, [value, truth]) if is_true(truth) => self.application(value),
            _ => self.application(term),
        };
        used.filter(|used| !used.has_result)
    }

    fn applied<'a>(&self, operator: &'a Term, mut tuple: &'a Term) -> Option<Use<'a>> {
        let name = self.name(&operator.as_variable()?.name);
        let Declaration { parameters, is_infix, has_result } = *self.0.get(name)?;
        let mut arguments = Vec::new();
        for _ in 0..parameters.checked_sub(1)? {
            let (Op::Pair, [earlier, last]) = tuple.as_apply()? else { return None };
            arguments.push(last);
            tuple = earlier;
        }
        arguments.push(tuple);
        arguments.reverse();
        Some(Use { name, is_infix, arguments, has_result })
    }
}

/// A type without the marks that tell whose parameters it has: `STACK(T)` for `STACK(T@Stack)`.
pub fn without_theories(sort: &str) -> String {
    let mut pieces = sort.split(PARAMETER_MARK);
    let first = pieces.next();
    let rest = pieces.map(|it| it.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_'));
    first.into_iter().chain(rest).collect()
}

/// A query of its own, since a document changes with every edit and this seldom does.
#[salsa::tracked]
fn declared(db: &dyn salsa::Database, file: SourceFile) -> WrittenOperators {
    let mut declared = BTreeMap::new();
    for operator in document_of(db, file).into_iter().flat_map(|document| &document.operators) {
        let declaration = Declaration {
            parameters: operator.parameters.len(),
            is_infix: operator.is_infix,
            has_result: operator.result.is_some(),
        };
        declared.insert(operator.name.text.clone(), declaration);
    }
    WrittenOperators(declared)
}
