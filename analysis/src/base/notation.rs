//! The notations that Balise reads, and the rules in which they differ.
//!
//! Event-B and ASTD files are lowered to the tree of a B component, so one checker, one generator
//! of obligations and one translator serve them all. Where these must treat a notation differently,
//! they read a rule from the tables here. Only code that picks a parser, a formatter or a diagram
//! matches on the notation itself.

use std::path::Path;

use super::{Db, Dialect, SourceFile};

/// How a file is written. Its extension decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Notation {
    /// Atelier B's notation, for components and definition files. It covers both [`Method`]s.
    ClassicalB,
    /// Contexts, machines and theories in `.eventb` files.
    EventB,
    /// Algebraic state-transition diagrams.
    Astd,
    Hll,
}

/// One row of the table of notations.
#[derive(Debug)]
pub struct NotationRules {
    /// The extension of every file. Classical B has one for each kind of component instead.
    pub extension: Option<&'static str>,
    /// The dialect whose typing rules apply, whatever the settings say.
    pub dialect: Option<Dialect>,
    /// Whether the lowered tree holds names that the text lacks, which the editor must not offer.
    pub has_generated_names: bool,
    /// Whether `x'` names the new value of `x`, where B writes `x$0` for the old one.
    pub has_primed_names: bool,
    /// Whether a file may import theories, whose operators are polymorphic.
    pub has_theories: bool,
    /// Whether a set without members is a carrier set, which may be infinite. A deferred set of
    /// classical B is finite.
    pub has_carrier_sets: bool,
    /// Whether a variant may be a finite set as well as an integer.
    pub has_set_variants: bool,
    /// Whether an expression whose type nothing fixes, such as a lone `{}`, is an error in every
    /// dialect.
    pub refuses_ambiguous_types: bool,
    /// Whether theorems stand among the axioms, invariants and guards, and may assume only those
    /// before them. B's ASSERTIONS may assume them all.
    pub has_ordered_theorems: bool,
    /// Whether an abstract event is gone from a refinement that does not refine it.
    pub drops_unrefined_events: bool,
}

/// What the operations of a component mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Method {
    /// Operations are called, within their preconditions.
    #[default]
    ClassicalB,
    /// Events happen when their guards hold. This is the method of a SYSTEM, of a machine in an
    /// `.eventb` file, and of all that refines either.
    EventB,
}

/// One row of the table of methods.
#[derive(Debug)]
pub struct MethodRules {
    /// The clause that lists the operations.
    pub operations_clause: &'static str,
    /// Whether an operation is an event. An event has no caller, so its PRE is a guard. It may be
    /// disabled, and it owes the feasibility of its action.
    pub has_events: bool,
    /// Whether a refinement may add operations, and say with `ref` what each refines. Otherwise it
    /// has exactly those of its machine.
    pub refinement_adds_operations: bool,
    /// Whether refinement ends in an implementation. Otherwise any component can be run.
    pub has_implementations: bool,
}

const CLASSICAL_B: NotationRules = NotationRules {
    extension: None,
    dialect: None,
    has_generated_names: false,
    has_primed_names: false,
    has_theories: false,
    has_carrier_sets: false,
    has_set_variants: false,
    refuses_ambiguous_types: false,
    has_ordered_theorems: false,
    drops_unrefined_events: false,
};

const EVENT_B: NotationRules = NotationRules {
    extension: Some("eventb"),
    // Event-B infers types by unification and has no B0, like ProB's dialect.
    dialect: Some(Dialect::Prob),
    has_generated_names: true,
    has_primed_names: true,
    has_theories: true,
    has_carrier_sets: true,
    has_set_variants: true,
    refuses_ambiguous_types: true,
    has_ordered_theorems: true,
    drops_unrefined_events: true,
};

/// The formulas and clauses of an ASTD are those of classical B.
const ASTD: NotationRules =
    NotationRules { extension: Some("astd"), has_generated_names: true, ..CLASSICAL_B };

/// HLL has a front end of its own, which reads none of the rules.
const HLL: NotationRules = NotationRules { extension: Some("hll"), ..CLASSICAL_B };

impl Notation {
    /// A file with an extension of no other notation is read as classical B.
    pub fn of(db: &Db, file: SourceFile) -> Notation {
        Notation::of_path(file.path(db))
    }

    /// Extensions are compared in any letter case.
    pub fn of_path(path: &Path) -> Notation {
        let Some(extension) = path.extension() else { return Notation::ClassicalB };
        let has_extension = |notation: &Notation| {
            notation.rules().extension.is_some_and(|own| extension.eq_ignore_ascii_case(own))
        };
        let others = [Notation::EventB, Notation::Astd, Notation::Hll];
        others.into_iter().find(has_extension).unwrap_or(Notation::ClassicalB)
    }

    pub fn rules(self) -> &'static NotationRules {
        match self {
            Notation::ClassicalB => &CLASSICAL_B,
            Notation::EventB => &EVENT_B,
            Notation::Astd => &ASTD,
            Notation::Hll => &HLL,
        }
    }

    /// Whether a component in this notation may name one in the other. An ASTD is a B machine to
    /// its neighbours, but `.eventb` files only name each other.
    pub fn links_with(self, other: Notation) -> bool {
        (self == Notation::EventB) == (other == Notation::EventB)
    }
}

impl Method {
    pub fn rules(self) -> &'static MethodRules {
        match self {
            Method::ClassicalB => &MethodRules {
                operations_clause: "OPERATIONS",
                has_events: false,
                refinement_adds_operations: false,
                has_implementations: true,
            },
            Method::EventB => &MethodRules {
                operations_clause: "EVENTS",
                has_events: true,
                refinement_adds_operations: true,
                has_implementations: false,
            },
        }
    }
}
