//! Sub-machines joined by REFSEES. Together they are one refinement of their parent, with the
//! variables, invariants and events of all. Each proves its own events against that whole;
//! `docs/decomposition.md` has the argument. The other sub-machines are the component's peers.

use prover::{Term, Variable};
use smol_str::SmolStr;

use crate::Db;
use crate::b::check::{self, Subject};
use crate::b::ir::{Operation, Reference, Span, SymbolKind};
use crate::obligations::execution::Run;
use crate::obligations::path::Claim;
use crate::obligations::{Fallible, INITIALISATION, Kind, NoGoal};

/// What the initialisation of another sub-machine leaves in a variable.
pub struct InitialValue {
    variable: Variable,
    value: Term,
    /// That initialisation.
    span: Span,
}

impl Run<'_> {
    /// Whether another sub-machine defines the event, and so has its obligations.
    pub fn is_left_to_a_peer(&self, name: &SmolStr) -> Fallible<bool> {
        let versions =
            self.path.graph.peers().map(|peer| self.path.graph.operation(self.db, peer, name));
        Ok(versions.collect::<Fallible<Vec<_>>>()?.iter().any(Option::is_some))
    }

    /// Runs the other sub-machines' initialisations, and gives what each leaves in its variables.
    pub fn initialise_peers(&mut self, header: Span) -> Fallible<Vec<InitialValue>> {
        let (graph, mut values) = (self.path.graph, Vec::new());
        // Together they stand for one parallel initialisation, and each sub-machine runs them in an
        // order of its own. So none may read what another writes.
        for member in graph.peers().chain(graph.peers().next().map(|_| 0)) {
            let Some(found) = graph.operation(self.db, member, &INITIALISATION.into())? else {
                continue;
            };
            if let Some(name) = foreign_variable_read(self.db, found.operation) {
                return Err(NoGoal::InitialisationReadsForeignVariable { variable: name });
            }
        }
        for peer in graph.peers() {
            let Some(found) = graph.operation(self.db, peer, &INITIALISATION.into())? else {
                continue;
            };
            self.execute(&found.operation.body, found.trusted(header))?;
            let state = graph.instances[peer].state.iter();
            values.extend(state.map(|variable| InitialValue {
                variable: variable.clone(),
                value: self.path.value(variable),
                span: found.operation.span,
            }));
        }
        Ok(values)
    }

    /// A shared variable must start with the same value in every sub-machine.
    pub fn prove_agreement(&mut self, values: Vec<InitialValue>, header: Span) -> Fallible {
        for InitialValue { variable, value, span } in values {
            let own = self.path.value(&variable);
            if own != value {
                let claim = Claim {
                    subject: vec![variable],
                    ..Claim::new(Kind::Agreement, Term::equal(own, value), span)
                };
                self.path.prove(claim, header)?;
            }
        }
        Ok(())
    }
}

/// A variable that an initialisation names, and that its component does not declare.
fn foreign_variable_read(db: &Db, initialisation: &Operation) -> Option<SmolStr> {
    let own = &check::component(db, initialisation.span.file)?.variables;
    check::occurrences_in(db, initialisation).find_map(|occurrence| {
        let Subject::Datum(Reference { symbol, .. }) = &occurrence.subject else { return None };
        let is_foreign = matches!(symbol.kind, SymbolKind::Variable { .. })
            && own.iter().all(|variable| variable.name != symbol.name);
        is_foreign.then(|| symbol.name.clone())
    })
}
