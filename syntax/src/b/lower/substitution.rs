//! Lowers substitutions.

use super::Reader;
use crate::b::ast::*;
use crate::b::kind::SyntaxKind;
use crate::b::{Keyword, TokenKind};

impl Reader<'_> {
    /// The next node, as a substitution.
    pub(super) fn substitution(&mut self) -> Substitution {
        self.node(|reader, kind| {
            if kind == SyntaxKind::SubstitutionGroup {
                return reader.substitution();
            }
            let start = reader.at;
            Substitution { kind: reader.substitution_kind(kind), span: reader.span_from(start) }
        })
    }

    fn substitutions(&mut self) -> Vec<Substitution> {
        let mut parts = Vec::new();
        while self.next_kind().is_some() {
            parts.push(self.substitution());
        }
        parts
    }

    fn body(&mut self) -> Box<Substitution> {
        Box::new(self.substitution())
    }

    fn substitution_kind(&mut self, kind: SyntaxKind) -> SubstitutionKind {
        use {SubstitutionKind as K, SyntaxKind as S};
        match kind {
            S::Skip => K::Skip,
            S::Assignment => K::Assign { targets: self.targets(), values: self.formulas() },
            S::BecomesMember => K::BecomesMember { targets: self.variables(), set: self.formula() },
            S::BecomesSuch => {
                K::BecomesSuch { targets: self.variables(), predicate: self.formula() }
            }
            S::Call => self.call().unwrap_or(K::Error),
            S::CallWithOutputs => {
                K::Call { outputs: self.targets(), name: self.name(), arguments: self.arguments() }
            }
            S::Sequence => K::Sequence(self.substitutions()),
            S::Parallel => K::Parallel(self.substitutions()),
            S::Begin => K::Block(self.body()),
            S::Precondition => K::Precondition(self.only_branch()),
            S::Assert => K::Assert(self.only_branch()),
            S::Witness => K::Witness(self.only_branch()),
            S::Choice => K::Choice(self.substitutions()),
            S::If => K::If { branches: self.branches(), otherwise: self.otherwise() },
            S::Select => K::Select { branches: self.branches(), otherwise: self.otherwise() },
            S::Case => K::Case {
                selector: self.formula(),
                arms: self.repeated(S::CaseArm, Self::case_arm),
                otherwise: self.otherwise(),
            },
            S::Any => K::Any { names: self.names(), predicate: self.formula(), body: self.body() },
            S::Let => K::Let { names: self.names(), predicate: self.formula(), body: self.body() },
            S::Var => K::Var { names: self.names(), body: self.body() },
            S::While => K::While(Box::new(self.while_loop())),
            _ => K::Error,
        }
    }

    /// What stands before `:=`, `::`, `:` or `<--`. A ProB definition may stand for several.
    fn targets(&mut self) -> Vec<Formula> {
        let mut targets = Vec::new();
        loop {
            match self.formula() {
                Formula { kind: FormulaKind::Tuple(several), .. } => targets.extend(several),
                target => targets.push(target),
            }
            if !matches!(self.token(), Some((TokenKind::Comma, _))) {
                return targets;
            }
        }
    }

    /// Targets that the parser has found to be names.
    fn variables(&mut self) -> Vec<Name> {
        self.targets().into_iter().filter_map(into_name).collect()
    }

    fn call(&mut self) -> Option<SubstitutionKind> {
        let (callee, arguments) = match self.formula() {
            Formula { kind: FormulaKind::Apply(callee, arguments), .. } => (*callee, arguments),
            callee => (callee, Vec::new()),
        };
        Some(SubstitutionKind::Call { outputs: Vec::new(), name: into_name(callee)?, arguments })
    }

    fn branch(&mut self) -> Branch {
        Branch { condition: self.formula(), body: self.substitution() }
    }

    fn only_branch(&mut self) -> Box<Branch> {
        Box::new(self.node(|reader, _| reader.branch()))
    }

    fn branches(&mut self) -> Vec<Branch> {
        self.repeated(SyntaxKind::Branch, Self::branch)
    }

    fn otherwise(&mut self) -> Option<Box<Substitution>> {
        self.optional(SyntaxKind::ElseBranch, Self::body)
    }

    fn case_arm(&mut self) -> CaseArm {
        CaseArm { labels: self.formulas(), body: self.substitution() }
    }

    fn while_loop(&mut self) -> Loop {
        let (condition, body) = (self.formula(), self.substitution());
        // The parser reports a VARIANT that stands before the INVARIANT, and reads both.
        let early_variant = self.passes(Keyword::Variant).then(|| self.formula());
        let invariant = self.formula();
        let variant = early_variant.unwrap_or_else(|| self.formula());
        Loop { condition, body, invariant, variant }
    }
}

fn into_name(formula: Formula) -> Option<Name> {
    let FormulaKind::Name(text) = formula.kind else { return None };
    Some(Name { text, span: formula.span })
}
