//! The text of a document, with comments that quote the B, and the map from one to the other.

use std::fmt::Write;

use text_size::{TextRange, TextSize};

use super::document::{Document, NamespaceId, Recurrence, Role, Stream};
use super::origin::Origin;
use crate::translate::values::Range;
use crate::translate::values::formula::{Domain, Fold, Formula, Operator, Sort, StreamId};
use crate::{Db, Location, lines, project};

/// HLL's keywords, with those that some versions reserve.
const KEYWORDS: &str = "\
    Constants constants Types types Inputs inputs Declarations declarations Definitions \
    definitions Outputs outputs Constraints constraints Proof proof Obligations obligations \
    Namespaces namespaces bool int signed unsigned enum sort struct tuple true True TRUE false \
    False FALSE if then elif else lambda with cast pre PRE X I ALL SOME CONJ DISJ SUM PROD \
    SELECT bin2s bin2u s2bin u2bin population_count_eq population_count_gt population_count_lt \
    Blocks blocks block new Assumptions assumptions Guarantees guarantees _";

/// The most characters of B that a comment quotes.
const QUOTE_LENGTH: usize = 80;

/// A name as HLL writes it: between single quotes unless it is a plain identifier.
pub fn identifier(name: &str) -> String {
    static RESERVED: std::sync::LazyLock<rustc_hash::FxHashSet<&str>> =
        std::sync::LazyLock::new(|| KEYWORDS.split(' ').collect());
    let plain = name.starts_with(|first: char| !first.is_ascii_digit())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if plain && !RESERVED.contains(name) {
        return name.to_owned();
    }
    format!(
        "'{}'",
        name.replace(|character: char| character == '\'' || character.is_control(), "_")
    )
}

pub fn literal(sort: &Sort, value: i128) -> String {
    match sort {
        Sort::Bool => (value == 1).to_string(),
        Sort::Integer => value.to_string(),
        Sort::Enumerated(enumeration) => {
            format!("{}::{}", enumeration.owner, enumeration.elements[value as usize])
        }
    }
}

/// The B at a place, on one line and cut short if it is long.
pub fn quote(db: &Db, place: Location, longest: usize) -> String {
    let source =
        place.file.text(db).get(std::ops::Range::<usize>::from(place.range)).unwrap_or_default();
    let mut words = source
        .split(|character: char| character.is_whitespace() || character.is_control())
        .filter(|word| !word.is_empty());
    let mut text = words.next().unwrap_or_default().to_owned();
    for word in words {
        if text.len() + word.len() > longest {
            return text + " ...";
        }
        text = text + " " + word;
    }
    text
}

pub struct Printer<'a> {
    db: &'a Db,
    document: &'a Document,
    text: String,
    map: Vec<(TextRange, Location)>,
    /// The line of each stream, by its number.
    stream_ranges: Vec<TextRange>,
    /// The namespace whose streams need no path.
    here: Option<NamespaceId>,
    /// The bound variables in scope, which are named by their depth.
    bound: Vec<Operator>,
    depth: usize,
    /// The origin of the last item, which the next one need not quote again.
    commented: Origin,
}

impl<'a> Printer<'a> {
    pub fn new(db: &'a Db, document: &'a Document) -> Printer<'a> {
        Printer {
            db,
            document,
            text: String::new(),
            map: Vec::new(),
            stream_ranges: vec![TextRange::default(); document.stream_count()],
            here: None,
            bound: Vec::new(),
            depth: 0,
            commented: Origin::default(),
        }
    }

    pub fn comment(&mut self, text: &str) {
        self.line(&format!("// {}", text.replace(char::is_control, " ")));
    }

    /// Prints `name := formula;`.
    pub fn define(&mut self, name: &str, formula: &Formula, origin: Origin) {
        self.item(origin, |printer| {
            let _ = write!(printer.text, "{name} := ");
            printer.formula(formula, 0);
        });
    }

    /// Prints the name of a stream as a proof obligation, and returns where.
    pub fn obligation(&mut self, name: &str, place: Location) -> TextRange {
        let range = self.item(Origin::default(), |printer| printer.text.push_str(name));
        self.map.push((range, place));
        range
    }

    /// The line that defines each stream, or declares it as an input, by its number.
    pub fn take_stream_ranges(&mut self) -> Vec<TextRange> {
        std::mem::take(&mut self.stream_ranges)
    }

    /// The text, and each range of it with the B that it comes from.
    pub fn finish(self) -> (String, Vec<(TextRange, Location)>) {
        (self.text, self.map)
    }

    fn line(&mut self, text: &str) {
        self.indent();
        self.text.push_str(text);
        self.text.push('\n');
    }

    pub fn namespace(&mut self, id: NamespaceId) {
        let document = self.document;
        let namespace = &document[id];
        if self.is_empty(id) {
            return;
        }
        if let Some(heading) = &namespace.heading {
            self.comment(&heading.to_string());
        }
        self.line(&format!("{} {{", namespace.name));
        self.here = Some(id);
        self.depth += 1;
        let is_input = |stream: &&StreamId| matches!(document[**stream].role, Role::Input);
        let (inputs, defined): (Vec<&StreamId>, Vec<&StreamId>) =
            namespace.streams.iter().partition(is_input);
        self.section("Types:", &namespace.enumerations, |printer, enumeration| {
            printer.line(&format!(
                "enum {{{}}} {};",
                enumeration.elements.join(", "),
                enumeration.name
            ));
        });
        self.section("Inputs:", &inputs, |printer, input| {
            printer.stream_ranges[input.0] =
                printer.item(document[**input].origin, |printer| printer.declaration(**input));
        });
        self.section("Declarations:", &defined, |printer, stream| {
            printer.item(Origin::default(), |printer| printer.declaration(**stream));
        });
        self.section("Definitions:", &defined, |printer, stream| {
            printer.stream_ranges[stream.0] =
                printer.item(document[**stream].origin, |printer| printer.definition(**stream));
        });
        self.section("Constraints:", &namespace.constraints, |printer, (formula, origin)| {
            printer.item(*origin, |printer| printer.formula(formula, 0));
        });
        let children: Vec<NamespaceId> =
            namespace.children.iter().copied().filter(|child| !self.is_empty(*child)).collect();
        self.section("Namespaces:", &children, |printer, child| printer.namespace(*child));
        self.here = None;
        self.depth -= 1;
        self.line("}");
    }

    pub fn section<T>(&mut self, heading: &str, items: &[T], mut print: impl FnMut(&mut Self, &T)) {
        if !items.is_empty() {
            self.line(heading);
            self.commented = Origin::default();
            self.depth += 1;
            for item in items {
                print(self, item);
            }
            self.depth -= 1;
        }
    }

    /// Prints one line of a section, after a comment that quotes its origin unless the line before
    /// had the same.
    fn item(&mut self, origin: Origin, print: impl FnOnce(&mut Self)) -> TextRange {
        let place = origin.span.map(|span| project::locate(self.db, span));
        if let Some(place) = place.filter(|_| origin != self.commented) {
            let file = place.file.path(self.db).file_name().unwrap_or_default().to_string_lossy();
            let line = lines(self.db, place.file).line(place.range.start()) + 1;
            self.comment(&format!(
                "{file}:{line}: {}{}",
                origin.note,
                quote(self.db, place, QUOTE_LENGTH)
            ));
        }
        self.commented = origin;
        self.indent();
        let start = TextSize::of(&self.text);
        print(self);
        self.text.push(';');
        let range = TextRange::new(start, TextSize::of(&self.text));
        if let Some(place) = place {
            self.map.push((range, place));
        }
        self.text.push('\n');
        range
    }

    /// Prints a formula where an operator of priority `least` or above needs no brackets.
    fn formula(&mut self, formula: &Formula, least: u8) {
        let parts = &formula.operands;
        let (priority, symbol) = form(formula);
        let bracketed = priority < least;
        if bracketed {
            self.text.push('(');
        }
        match formula.operator {
            Operator::Literal(value) => self.text.push_str(&literal(&formula.domain.sort, value)),
            Operator::Stream(stream) => {
                self.reference(stream);
                self.arguments(parts);
            }
            Operator::Bound(_) => {
                let depth = self
                    .bound
                    .iter()
                    .rposition(|bound| *bound == formula.operator)
                    .unwrap_or(self.bound.len());
                let _ =
                    write!(self.text, "{}{}", ["i", "j", "k"][depth % 3], "i".repeat(depth / 3));
            }
            Operator::Not if parts[0].operator == Operator::Equal => {
                self.infix(&parts[0].operands, " != ", 6, 6)
            }
            Operator::Not | Operator::Negate => {
                self.text.push_str(symbol);
                self.formula(&parts[0], ATOM);
            }
            Operator::Within(low, high) => {
                self.formula(&parts[0], 6);
                let _ = write!(self.text, " : [{low}, {high}]");
            }
            Operator::Min | Operator::Max => {
                self.text.push_str(symbol);
                self.arguments(parts);
            }
            Operator::If => {
                let mut rest = formula;
                while rest.operator == Operator::If {
                    self.text.push_str(if rest.is(formula) { "if " } else { "elif " });
                    self.infix(&rest.operands[..2], " then ", 1, 1);
                    self.text.push(' ');
                    rest = &rest.operands[2];
                }
                self.text.push_str("else ");
                self.formula(rest, 1);
            }
            Operator::Quantified(_) => {
                self.text.push_str(symbol);
                self.bound.push(parts[0].operator);
                self.formula(&parts[0], 0);
                let domain = type_name(&parts[0].domain);
                let _ =
                    write!(self.text, " : {} (", domain.strip_prefix("int ").unwrap_or(&domain));
                self.formula(&parts[1], 0);
                self.text.push(')');
                self.bound.pop();
            }
            Operator::Add
            | Operator::Subtract
            | Operator::Multiply
            | Operator::Divide
            | Operator::Remainder => {
                self.infix(parts, symbol, priority, priority + 1);
            }
            // Readings of the grammar differ on a prefix minus beside a power.
            Operator::Power => self.infix(parts, symbol, ATOM, ATOM),
            Operator::Or => self.infix(parts, symbol, 4, 4),
            _ => self.infix(parts, symbol, priority + 1, priority + 1),
        }
        if bracketed {
            self.text.push(')');
        }
    }

    fn is_empty(&self, id: NamespaceId) -> bool {
        let namespace = &self.document[id];
        namespace.streams.is_empty()
            && namespace.enumerations.is_empty()
            && namespace.constraints.is_empty()
            && namespace.children.iter().all(|child| self.is_empty(*child))
    }

    fn declaration(&mut self, id: StreamId) {
        let Stream { name, parameters, result, role, .. } = &self.document[id];
        // The range of a defined stream follows from its definition, and is not declared.
        let is_defined = matches!(role, Role::Defined(_));
        let range = if is_defined { Range::ALL } else { result.range };
        let _ = write!(self.text, "{} {name}", type_name(&Domain { range, ..result.clone() }));
        if !parameters.is_empty() {
            let types: Vec<String> =
                parameters.iter().map(|parameter| type_name(&parameter.domain)).collect();
            let _ = write!(self.text, "({})", types.join(", "));
        }
    }

    fn definition(&mut self, id: StreamId) {
        let Stream { name, parameters, role, mask, .. } = &self.document[id];
        self.text.push_str(name);
        self.bound = parameters.iter().map(|parameter| parameter.operator).collect();
        self.arguments(parameters);
        self.text.push_str(" := ");
        match role {
            Role::Defined(body) => match mask {
                None => self.formula(body, 0),
                Some(mask) => {
                    self.text.push('(');
                    self.infix(&[mask.clone(), body.clone()], " | true => ", 1, 1);
                    self.text.push(')');
                }
            },
            Role::Memory(Some(Recurrence { first, next })) => {
                self.infix(&[first.clone(), next.clone()], ", ", 1, 1)
            }
            Role::Memory(None) | Role::Input => self.text.push_str("..."),
        }
        self.bound.clear();
    }

    fn infix(&mut self, parts: &[Formula], symbol: &str, first: u8, others: u8) {
        for (index, part) in parts.iter().enumerate() {
            self.text.push_str(if index == 0 { "" } else { symbol });
            self.formula(part, if index == 0 { first } else { others });
        }
    }

    fn arguments(&mut self, parts: &[Formula]) {
        if !parts.is_empty() {
            self.text.push('(');
            self.infix(parts, ", ", 0, 0);
            self.text.push(')');
        }
    }

    fn reference(&mut self, id: StreamId) {
        let stream = &self.document[id];
        // A short name could be taken for a bound variable.
        let is_hidden = stream.name.bytes().all(|letter| b"ijk".contains(&letter));
        if Some(stream.namespace) != self.here || is_hidden {
            let _ = write!(self.text, "{}::", self.document[stream.namespace].path);
        }
        self.text.push_str(&stream.name);
    }

    fn indent(&mut self) {
        self.text.extend(std::iter::repeat_n("  ", self.depth));
    }
}

fn type_name(domain: &Domain) -> String {
    match (&domain.sort, domain.range.ends()) {
        (Sort::Bool, _) => "bool".to_owned(),
        (Sort::Integer, Some((low, high))) => format!("int [{low}, {high}]"),
        (Sort::Integer, None) => "int".to_owned(),
        (Sort::Enumerated(enumeration), _) => {
            format!("{}::{}", enumeration.owner, enumeration.name)
        }
    }
}

/// The priority of what never needs brackets.
const ATOM: u8 = 10;

/// The priority and the symbol of a formula's operator.
fn form(formula: &Formula) -> (u8, &'static str) {
    match formula.operator {
        Operator::If => (0, ""),
        Operator::Implies => (1, " -> "),
        Operator::Or => (2, " # "),
        Operator::And => (3, " & "),
        Operator::Not if formula.operands[0].operator == Operator::Equal => (5, ""),
        Operator::Equal => (5, " = "),
        Operator::Less => (5, " < "),
        Operator::LessEqual => (5, " <= "),
        Operator::Greater => (5, " > "),
        Operator::GreaterEqual => (5, " >= "),
        Operator::Within(..) => (5, ""),
        Operator::Add => (6, " + "),
        Operator::Subtract => (6, " - "),
        Operator::Multiply => (7, " * "),
        Operator::Divide => (7, " / "),
        Operator::Remainder => (7, " % "),
        Operator::Power => (8, " ^ "),
        Operator::Not => (9, "~"),
        Operator::Negate => (6, "-"),
        Operator::Literal(value) if value < 0 => (6, ""),
        Operator::Min => (ATOM, "$min"),
        Operator::Max => (ATOM, "$max"),
        Operator::Quantified(Fold::Some) => (ATOM, "SOME "),
        Operator::Quantified(Fold::All) => (ATOM, "ALL "),
        Operator::Quantified(Fold::Sum) => (ATOM, "SUM "),
        Operator::Quantified(Fold::Product) => (ATOM, "PROD "),
        Operator::Quantified(Fold::Least(_)) => (ATOM, "$min "),
        Operator::Quantified(Fold::Greatest(_)) => (ATOM, "$max "),
        Operator::Literal(_) | Operator::Stream(_) | Operator::Bound(_) => (ATOM, ""),
    }
}
