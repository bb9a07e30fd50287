//! From the lossless tree to the owned [`Document`], checking the rules on states and labels.
//!
//! A clause or a transition with an error is left out, and a diagram whose meaning is in doubt
//! becomes [`Astd::Unreadable`]. What is left gives no further error on their account.

use rustc_hash::FxHashSet;
use smol_str::{SmolStr, format_smolstr};
use text_size::TextRange;

use super::document::*;
use super::lexer::CLAUSES;
use super::views::{self, AstNode, Diagram, Member};
use super::{MOST_ERRORS, Parse, SyntaxToken, error_at};
use crate::b::report::{self, quoted};
use crate::b::{Place, SyntaxDiagnostic};

impl Document {
    pub fn new(parse: &Parse) -> Document {
        let file = parse.file();
        let mut reader = Reader { errors: parse.errors.clone(), ..Reader::default() };
        let clauses = file.clauses().filter_map(|clause| reader.clause(&clause)).collect();
        let mut behaviour = reader.diagram(file.behaviour().and_then(|it| it.diagram()));
        if reader.reported.iter().any(Cause::is_about_quantifier) {
            // It is not known which variables are functions of an instance, so formulas that use
            // them cannot be typed.
            behaviour = Astd::Unreadable;
            reader.labels.clear();
            reader.variables.clear();
        }
        let Reader { labels, variables, mut errors, .. } = reader;
        errors.sort_by_key(|error| error.place.range.start());
        // In `on push dd)`, the missing argument also explains the syntax error that follows it.
        let text = file.syntax().to_string();
        errors.dedup_by(|later, earlier| {
            let between = TextRange::new(earlier.place.range.start(), later.place.range.start());
            (earlier.code, later.code) == (report::ASTD.name, report::SYNTAX_ERROR.name)
                && !text[between].contains(['\n', '\r'])
        });
        errors.truncate(MOST_ERRORS);
        let name = file.name().as_ref().map(word).unwrap_or_default();
        Document { name, clauses, behaviour, labels, errors, variables, dialect: parse.dialect }
    }
}

#[derive(Default)]
struct Reader {
    errors: Vec<SyntaxDiagnostic>,
    labels: Vec<Label>,
    variables: Vec<Variable>,
    scope: Scope,
    /// How many closures and guards have been read. It numbers their variables.
    flags: usize,
    /// The causes that already have their error.
    reported: FxHashSet<Cause>,
}

/// The quantifier that the current diagram stands under.
#[derive(Clone, Default)]
enum Scope {
    #[default]
    Outside,
    Under {
        quantifier: Quantifier,
        /// The labels that it synchronises.
        shared: Vec<Word>,
        /// Whether any transition under it has an argument.
        is_used: bool,
    },
    /// There may be one, but it could not be read.
    Unknown,
}

/// One mistake that may show at many transitions.
#[derive(PartialEq, Eq, Hash)]
enum Cause {
    /// The automaton at this range does not list this state.
    UnknownState(TextRange, SmolStr),
    /// The automaton at this range lacks its `end`, and holds transitions of the one around it.
    OuterState(TextRange),
    /// This argument is not the variable of its quantifier.
    UnknownArgument(SmolStr),
    /// This argument stands outside any quantifier.
    MissingQuantifier(SmolStr),
    /// No transition names the variable that is declared at this range.
    UnusedQuantifier(TextRange),
    /// A quantifier synchronises the label at this range, which no transition has.
    UnusedLabel(TextRange),
    /// This label is used with two signatures.
    Signature(SmolStr),
}

impl Cause {
    fn is_about_quantifier(&self) -> bool {
        matches!(
            self,
            Cause::MissingQuantifier(_) | Cause::UnusedQuantifier(_) | Cause::UnusedLabel(_)
        )
    }
}

impl Reader {
    fn clause(&mut self, clause: &views::Clause) -> Option<Clause> {
        let token = clause.keyword()?;
        let keyword = token_word(&token);
        let Some(&(kind, _)) = CLAUSES.iter().find(|(_, kind)| *kind == token.kind()) else {
            let allowed: Vec<_> = CLAUSES.iter().map(|(clause, _)| clause.keyword()).collect();
            let help = format!("the clauses of an ASTD are {}", allowed.join(", "));
            self.errors.push(invalid(&keyword, "has no place in an ASTD").help(help));
            return None;
        };
        let body = clause.body().filter(|_| !clause.has_errors())?;
        Some(Clause { kind, keyword, body: word(&body) })
    }

    fn diagram(&mut self, diagram: Option<Diagram>) -> Astd {
        let Some(diagram) = diagram else { return Astd::Unreadable };
        let read = match &diagram {
            Diagram::Automaton(automaton) => self.automaton(automaton).map(Astd::Automaton),
            Diagram::Closure(_) => self.closure(&diagram),
            Diagram::Guard(guard) => self.guard(guard, &diagram),
            Diagram::Quantified(quantified) => self.quantified(quantified, &diagram),
            Diagram::Parallel(parallel) => Some(self.parallel(parallel, &diagram)),
            Diagram::Unknown(_) => None,
        };
        read.unwrap_or_else(|| {
            self.check_only(diagram.operands().next());
            Astd::Unreadable
        })
    }

    /// Reports the errors in the states of a diagram that cannot be kept.
    fn check_only(&mut self, diagram: Option<Diagram>) {
        let scope = std::mem::replace(&mut self.scope, Scope::Unknown);
        let variables = self.variables.len();
        self.diagram(diagram);
        self.variables.truncate(variables);
        self.scope = scope;
    }

    fn closure(&mut self, diagram: &Diagram) -> Option<Astd> {
        let flag = self.flag(diagram)?;
        let body = Box::new(self.diagram(diagram.operands().next()));
        let variable = (!body.starts_final()).then(|| self.declare(flag, Values::Flag));
        Some(Astd::Closure { variable, body })
    }

    fn guard(&mut self, guard: &views::Guard, diagram: &Diagram) -> Option<Astd> {
        let predicate = word(&guard.predicate().filter(|formula| !formula.has_errors())?);
        let flag = self.flag(diagram)?;
        let variable = self.declare(flag, Values::Flag);
        let body = Box::new(self.diagram(diagram.operands().next()));
        Some(Astd::Guard { variable, predicate, body })
    }

    fn quantified(&mut self, quantified: &views::Quantified, diagram: &Diagram) -> Option<Astd> {
        match self.scope {
            Scope::Outside => {}
            Scope::Unknown => return None,
            Scope::Under { .. } => {
                let complaint = "stands inside another quantifier, which is not supported";
                let help = "to range over pairs, quantify once over a product: \
                            `interleave pair : (AA * BB)`";
                self.errors.push(invalid(&token_word(&diagram.keyword()?), complaint).help(help));
                return None;
            }
        }
        let heading = quantified.quantifier().filter(|heading| !heading.has_errors())?;
        let quantifier = Quantifier { name: word(&heading.name()?), set: word(&heading.set()?) };
        let shared = words(&heading.shared_labels());
        let is_used = diagram.transitions().any(|transition| transition.argument().is_some());
        self.scope =
            Scope::Under { quantifier: quantifier.clone(), shared: shared.clone(), is_used };
        let body = Box::new(self.diagram(diagram.operands().next()));
        self.scope = Scope::Outside;
        if !quantified.has_errors() {
            for label in unused_labels(&shared, diagram) {
                let error = invalid(label, "is synchronised, but no transition inside has it");
                self.report_once(Cause::UnusedLabel(label.range), error);
            }
        }
        let predicate = heading.predicate().as_ref().map(word);
        Some(Astd::Quantified { quantifier, shared, predicate, body })
    }

    fn parallel(&mut self, parallel: &views::Parallel, diagram: &Diagram) -> Astd {
        let shared = words(&parallel.shared_labels());
        let mut operands = diagram.operands();
        let sides = Box::new([self.diagram(operands.next()), self.diagram(operands.next())]);
        if !parallel.has_errors() {
            let complaint = "is synchronised, but one side has no transition with it";
            for label in unused_labels(&shared, diagram) {
                self.errors.push(invalid(label, complaint));
            }
        }
        Astd::Parallel { shared, sides }
    }

    fn automaton(&mut self, view: &views::Automaton) -> Option<Automaton> {
        let (name, names) = (word(&view.name()?), words(&view.states()));
        let mut automaton = Automaton {
            name: name.clone(),
            states: names.iter().cloned().map(State::new).collect(),
            // It stands in for an initial state that is missing or unknown.
            initial: names.first()?.clone(),
            transitions: Vec::new(),
            variable: self.variables.len(),
        };
        if let Some(initial) = view.initial_state().as_ref().map(word)
            && self.state(view, &automaton, &initial).is_some()
        {
            automaton.initial = initial;
        }
        self.declare(name, Values::States { names, initial: automaton.initial.clone() });
        for name in words(&view.final_states()) {
            if let Some(index) = self.state(view, &automaton, &name) {
                automaton.states[index].as_final = Some(name);
            }
        }
        for member in view.members() {
            match member {
                Member::NestedState(nested) => self.nested_state(view, &mut automaton, &nested),
                Member::Transition(transition) => {
                    if let Some(transition) = self.transition(view, &automaton, &transition) {
                        automaton.transitions.push(transition);
                    }
                }
                Member::Stray(stray) => self.check_only(Some(Diagram::Unknown(stray))),
            }
        }
        Some(automaton)
    }

    fn nested_state(
        &mut self,
        view: &views::Automaton,
        automaton: &mut Automaton,
        nested: &views::NestedState,
    ) {
        if let Some(name) = nested.name().as_ref().map(word)
            && let Some(index) = self.state(view, automaton, &name)
        {
            if automaton.states[index].body.is_none() {
                automaton.states[index].body = Some(self.diagram(nested.diagram()));
                return;
            }
            self.errors.push(invalid(&name, "already holds a diagram"));
        }
        self.check_only(nested.diagram());
    }

    fn transition(
        &mut self,
        view: &views::Automaton,
        automaton: &Automaton,
        written: &views::Transition,
    ) -> Option<Transition> {
        if written.has_errors() {
            return None;
        }
        let transition = Transition {
            from: word(&written.source()?),
            to: word(&written.target()?),
            label: word(&written.label()?),
            argument: written.argument().as_ref().map(word),
            needs_final: written.if_final().is_some(),
            guard: written.guard().as_ref().map(word),
        };
        let from = self.state(view, automaton, &transition.from);
        let to = self.state(view, automaton, &transition.to);
        self.record_label(&transition, written.on_keyword()?.text_range())?;
        from.and(to).map(|_| transition)
    }

    /// The index of a state, which the automaton must list.
    fn state(
        &mut self,
        view: &views::Automaton,
        automaton: &Automaton,
        name: &Word,
    ) -> Option<usize> {
        let index = automaton.position(name);
        if index.is_none() && view.has_all_states() {
            let mut around = view.syntax().ancestors().filter_map(views::Automaton::cast);
            let cause = if around.any(|it| it.states().iter().any(|it| it.text() == name.text)) {
                Cause::OuterState(view.range())
            } else {
                Cause::UnknownState(view.range(), name.text.clone())
            };
            let complaint = format!("is not among the states of `{}`", automaton.name.text);
            self.report_once(cause, invalid(name, &complaint));
        }
        index
    }

    /// Checks the event of a transition, and notes the first use of its label. An event names the
    /// one instance that takes it, unless all take it together.
    fn record_label(&mut self, transition: &Transition, keyword: TextRange) -> Option<()> {
        let Transition { label, argument, .. } = transition;
        let parameter = match &self.scope {
            Scope::Unknown => return None,
            Scope::Under { quantifier, shared, .. } if !is_among(label, shared) => {
                Some(quantifier.clone())
            }
            Scope::Under { .. } | Scope::Outside => None,
        };
        if argument.as_ref().map(|it| &it.text) != parameter.as_ref().map(|it| &it.name.text) {
            self.report_argument(transition, parameter.as_ref());
            return None;
        }
        let signature = |it: &Option<Quantifier>| {
            it.as_ref().map(|it| (it.name.text.clone(), it.set.text.clone()))
        };
        match self.labels.iter().find(|first| first.name.text == label.text) {
            Some(first) if signature(&first.parameter) != signature(&parameter) => {
                let complaint = "must have the same argument, over the same set, everywhere";
                let first_use = Place { file: 0, range: first.name.range };
                let error = invalid(label, complaint).related(first_use, "its first use");
                self.report_once(Cause::Signature(label.text.clone()), error);
                return None;
            }
            Some(_) => {}
            None => self.labels.push(Label { name: label.clone(), keyword, parameter }),
        }
        Some(())
    }

    fn report_argument(&mut self, transition: &Transition, parameter: Option<&Quantifier>) {
        let Transition { label, argument, .. } = transition;
        let complaint = match parameter {
            Some(it) => {
                format!("is an event of one instance: write `{}({})`", label.text, it.name.text)
            }
            None => "takes no argument, as it is not an event of one instance".to_owned(),
        };
        let cause = match (&self.scope, argument) {
            (Scope::Under { quantifier, is_used: false, .. }, _) => {
                Some(Cause::UnusedQuantifier(quantifier.name.range))
            }
            (Scope::Under { quantifier, .. }, Some(it)) if it.text == quantifier.name.text => None,
            (Scope::Outside, Some(it)) => Some(Cause::MissingQuantifier(it.text.clone())),
            (_, argument) => argument.as_ref().map(|it| Cause::UnknownArgument(it.text.clone())),
        };
        match cause {
            Some(cause) => self.report_once(cause, invalid(label, &complaint)),
            None => self.errors.push(invalid(label, &complaint)),
        }
    }

    fn report_once(&mut self, cause: Cause, error: SyntaxDiagnostic) {
        if self.reported.insert(cause) {
            self.errors.push(error);
        }
    }

    /// The name of the variable of a closure or a guard, placed at its keyword.
    fn flag(&mut self, diagram: &Diagram) -> Option<Word> {
        self.flags += 1;
        let range = diagram.keyword()?.text_range();
        Some(Word { text: format_smolstr!("started_{}", self.flags), range })
    }

    /// Gives the index of the new variable.
    fn declare(&mut self, name: Word, values: Values) -> usize {
        let quantifier = match &self.scope {
            Scope::Under { quantifier, .. } => Some(quantifier.clone()),
            Scope::Outside | Scope::Unknown => None,
        };
        self.variables.push(Variable { name, values, quantifier });
        self.variables.len() - 1
    }
}

/// The shared labels that some operand of the diagram has on no transition.
fn unused_labels<'a>(shared: &'a [Word], diagram: &Diagram) -> Vec<&'a Word> {
    let labels_of = |operand: Diagram| -> FxHashSet<String> {
        operand.transitions().filter_map(|it| Some(it.label()?.text())).collect()
    };
    let operands: Vec<_> = diagram.operands().map(labels_of).collect();
    shared.iter().filter(|it| !operands.iter().all(|labels| labels.contains(&*it.text))).collect()
}

fn word(view: &impl AstNode) -> Word {
    Word { text: view.syntax().to_string().into(), range: view.syntax().text_range() }
}

fn words(names: &[views::Name]) -> Vec<Word> {
    names.iter().map(word).collect()
}

fn token_word(token: &SyntaxToken) -> Word {
    Word { text: token.text().into(), range: token.text_range() }
}

fn invalid(word: &Word, complaint: &str) -> SyntaxDiagnostic {
    error_at(report::ASTD, word.range, format!("{} {complaint}", quoted(&word.text)))
}
