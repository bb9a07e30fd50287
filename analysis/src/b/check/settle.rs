//! The end of typing an item: every unknown in its form is filled in, and every overload is chosen.

use std::sync::Arc;

use prover::{Op, Sort};
use rustc_hash::FxHashMap;

use super::names::Subject;
use super::overloads::FIELD_MARK;
use super::rules;
use super::typer::{Notes, State, Typer};
use super::unify::{SORT_SIZE_LIMIT, Unifier, describe, unknown};
use crate::Diagnostic;
use crate::Rule;
use crate::b::ir::{
    Formula, FormulaKind, Selector, Span, Substitution, SubstitutionKind, Symbol, SymbolKind,
    Target,
};

pub struct Settler {
    unifier: Unifier,
    notes: Notes,
    /// The final symbols of the locals, by the unknown that was their sort, and whether that sort
    /// is known.
    symbols: FxHashMap<usize, (Arc<Symbol>, bool)>,
    /// The first formula whose sort nothing fixes.
    ambiguous: Option<Span>,
    start: Span,
    /// What to report of such a formula. ProB's dialect lets it pass.
    ambiguity_rule: Option<&'static Rule>,
}

impl Typer<'_> {
    pub fn finish(mut self) -> Settler {
        self.force_postponed();
        let (mut symbols, had_errors) = (FxHashMap::default(), self.notes.has_errors);
        for local in &self.locals {
            let Some(index) = unknown(&local.symbol.sort) else { continue };
            let mut symbol = Symbol::clone(&local.symbol);
            let is_known = self.unifier.settle(&mut symbol.sort);
            let Symbol { name, declaration, .. } = &symbol;
            match (local.state, local.typed_by) {
                _ if symbol.kind == SymbolKind::Local && !local.is_used => {
                    self.notes.error(
                        &rules::UNUSED_VARIABLE,
                        *declaration,
                        format!("`{name}` is never used"),
                    );
                }
                (State::Reported(diagnostic), Some(predicate)) if is_known => {
                    let conjunct = format!("{name} : {}", describe(&symbol.sort));
                    let edits = vec![(
                        Span::new(self.scope.file, self.item, predicate).before(),
                        format!("{conjunct} & "),
                    )];
                    self.notes.diagnostics[diagnostic]
                        .fixes
                        .push(crate::Fix { title: format!("Add `{conjunct}`"), edits });
                }
                _ if !is_known && !had_errors => {
                    self.notes.error(
                        &rules::UNTYPED,
                        *declaration,
                        format!("nothing gives `{name}` a type"),
                    );
                }
                _ if has_string(&symbol.sort)
                    && symbol.kind != SymbolKind::Input
                    && !self.is_prob
                    && !self.notes.has_errors =>
                {
                    let message = format!(
                        "`{name}` holds a string, which in Atelier B only the input of an \
                         operation can"
                    );
                    let help = "for a ProB model, set `dialect = \"prob\"` in balise.toml or pass \
                         `--dialect prob`";
                    self.notes.report(
                        Diagnostic::new(&rules::STRING_DATUM, *declaration, message)
                            .with_help(help),
                    );
                }
                _ => {}
            }
            symbols.insert(index, (Arc::new(symbol), is_known));
        }
        let start = Span { file: self.scope.file, item: self.item, start: 0, end: 1 };
        let ambiguity_rule = if self.notation.refuses_ambiguous_types {
            Some(&rules::AMBIGUOUS_TYPE)
        } else {
            (!self.is_prob).then_some(&rules::NONSTANDARD)
        };
        Settler {
            unifier: self.unifier,
            notes: self.notes,
            symbols,
            ambiguous: None,
            start,
            ambiguity_rule,
        }
    }
}

/// Atelier B lets the fields of a record through.
fn has_string(sort: &Sort) -> bool {
    match sort {
        Sort::Set(element) => has_string(element),
        Sort::Pair(pair) => has_string(&pair.0) || has_string(&pair.1),

        _ => *sort == Sort::String,
    }
}

impl Settler {
    /// Gives the symbol its final sort, and tells whether that is known.
    pub fn symbol(&self, symbol: &mut Arc<Symbol>) -> bool {
        let Some((settled, is_known)) =
            unknown(&symbol.sort).and_then(|index| self.symbols.get(&index))
        else {
            return true;
        };
        *symbol = settled.clone();
        *is_known && !self.unifier.has_overflowed()
    }

    pub fn formula(&mut self, formula: &mut Formula) {
        match &mut formula.kind {
            FormulaKind::Name(reference) | FormulaKind::Before(reference) => {
                self.symbol(&mut reference.symbol);
            }
            FormulaKind::Apply(_, operands) => {
                for operand in operands.iter_mut() {
                    self.formula(operand);
                }
            }
            FormulaKind::Greater { operands, .. } => {
                for operand in operands.iter_mut() {
                    self.formula(operand);
                }
            }
            FormulaKind::Bind { variables, predicate, body, .. } => {
                self.symbols(variables);
                self.formula(predicate);
                for body in body.iter_mut() {
                    self.formula(body);
                }
            }
            FormulaKind::Bound(_) | FormulaKind::Error => {}
        }
        if !self.unifier.settle(&mut formula.sort) {
            self.ambiguous.get_or_insert(formula.span);
        }
        let FormulaKind::Apply(op, operands) = &mut formula.kind else { return };
        match (&*op, &formula.sort) {
            (Op::Multiply, Sort::Set(_)) => *op = Op::Product,
            (Op::Subtract, Sort::Set(_)) => *op = Op::Difference,
            (Op::Opaque(name), _) => {
                if let Some(label) = name.strip_prefix(FIELD_MARK) {
                    let fields = operands[0].sort.fields().unwrap_or_default();
                    *op = Op::Field(
                        fields.iter().position(|(name, _)| name == label).unwrap_or(0) as u32
                    );
                }
            }
            _ => {}
        }
    }

    pub fn substitution(&mut self, substitution: &mut Substitution) {
        use SubstitutionKind::*;
        match &mut substitution.kind {
            Skip | Error => {}
            Assign(pairs) => {
                for (target, value) in pairs.iter_mut() {
                    self.targets(std::slice::from_mut(target));
                    self.formula(value);
                }
            }
            BecomesElement { targets, set: formula }
            | BecomesSuchThat { targets, predicate: formula } => {
                self.targets(targets);
                self.formula(formula);
            }
            Sequence(parts) | Parallel(parts) | Choice(parts) => {
                for part in parts.iter_mut() {
                    self.substitution(part);
                }
            }
            Precondition { condition, body }
            | Assert { condition, body }
            | Witness { predicate: condition, body } => {
                self.formula(condition);
                self.substitution(body);
            }
            If { branches, otherwise } | Select { branches, otherwise } => {
                for (condition, body) in branches {
                    self.formula(condition);
                    self.substitution(body);
                }
                for body in otherwise.iter_mut() {
                    self.substitution(body);
                }
            }
            Case { selector, branches, otherwise } => {
                self.formula(selector);
                for (labels, body) in branches {
                    for label in labels.iter_mut() {
                        self.formula(label);
                    }
                    self.substitution(body);
                }
                for body in otherwise.iter_mut() {
                    self.substitution(body);
                }
            }
            Any { variables, predicate, body } => {
                self.symbols(variables);
                self.formula(predicate);
                self.substitution(body);
            }
            Var { variables, body } => {
                self.symbols(variables);
                self.substitution(body);
            }
            While(repeat) => {
                for formula in [&mut repeat.condition, &mut repeat.invariant, &mut repeat.variant] {
                    self.formula(formula);
                }
                self.substitution(&mut repeat.body);
            }
            Call { arguments, results, .. } => {
                for argument in arguments.iter_mut() {
                    self.formula(argument);
                }
                self.targets(results);
            }
        }
    }

    pub fn into_notes(mut self) -> Notes {
        let mut notes = std::mem::take(&mut self.notes);
        // They are kept for as long as the item is, and are its largest part but for its form.
        notes.occurrences.shrink_to_fit();
        for occurrence in &mut notes.occurrences {
            if let Subject::Datum(reference) = &mut occurrence.subject {
                self.symbol(&mut reference.symbol);
            }
        }
        for region in &mut notes.regions {
            self.symbols(&mut region.symbols);
        }
        if self.unifier.has_overflowed() {
            notes.silence();
            notes.error(
                &rules::TOO_LARGE,
                self.start,
                format!("a type here has more than {SORT_SIZE_LIMIT} parts"),
            );
        } else if let (Some(span), Some(rule)) = (self.ambiguous, self.ambiguity_rule)
            && !notes.has_errors
        {
            let diagnostic =
                Diagnostic::new(rule, span, "nothing fixes the type of this expression");
            notes.report(diagnostic.with_help("`{}` and `[]` take their type from their context"));
        }
        notes
    }

    fn symbols(&self, symbols: &mut [Arc<Symbol>]) {
        for symbol in symbols {
            self.symbol(symbol);
        }
    }

    fn targets(&mut self, targets: &mut [Target]) {
        for target in targets {
            self.symbol(&mut target.variable.symbol);
            self.unifier.settle(&mut target.sort);
            for selector in &mut target.path {
                if let Selector::Index(index) = selector {
                    self.formula(index);
                }
            }
        }
    }
}
