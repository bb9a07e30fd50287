//! Splits DEFINITIONS clauses into entries, follows their files, and finds cycles.

use std::ops::Range;

use smol_str::SmolStr;
use text_size::TextRange;

use super::{Body, Definition, DefinitionFile, Include, Sources, State, Table, capture, is_label};
use crate::b::report::{self, Report, SyntaxDiagnostic, quoted};
use crate::b::token::{DEFINITIONS, END, IMPLICATION, SEMICOLON, Token, TokenKind};
use crate::b::{Place, lexer, limits, parser};

/// How many definitions of a cycle its message names.
const SHOWN_OF_CYCLE: usize = 12;

pub(crate) enum Entry {
    File(usize),
    /// The head is `name` or `name(a, b)`.
    Definition {
        head: Range<usize>,
        body: Range<usize>,
    },
    /// Tokens that belong to no entry.
    Stray(usize),
}

impl Entry {
    pub fn start(&self) -> usize {
        match self {
            Entry::File(at) | Entry::Stray(at) => *at,
            Entry::Definition { head, .. } => head.start,
        }
    }
}

/// Reads every DEFINITIONS clause among the tokens of a component or of a definition file.
pub(crate) fn read(
    tokens: &[Token],
    sources: &mut Sources<'_>,
    load: &mut dyn FnMut(Include<'_>) -> Option<DefinitionFile>,
    report: &mut Report,
) -> Table {
    let mut reader = Reader { table: Table::default(), sources, load, report, open: Vec::new() };
    reader.table.clauses = clauses(tokens);
    for clause in reader.table.clauses.clone() {
        if clause.is_empty() {
            reader.report.prob_only(
                tokens[clause.start - 1].place(),
                "a clause with no definition",
                "remove it",
            );
        }
        reader.clause(&tokens[clause]);
    }
    reader.mark_externals();
    let uses = reader.uses();
    reader.break_cycles(&uses);
    reader.table
}

/// Each DEFINITIONS clause, without its keyword.
pub(crate) fn clauses(tokens: &[Token]) -> Vec<Range<usize>> {
    let is_component = tokens.iter().any(|token| matches!(token.kind, TokenKind::Component(_)));
    let starts = (0..tokens.len()).filter(|at| tokens[*at].kind == DEFINITIONS).map(|at| at + 1);
    let extent = |start: usize| {
        let rest = &tokens[start..];
        let next_clause = rest.iter().position(|token| matches!(token.kind, TokenKind::Clause(_)));
        let last_end = || rest.iter().rposition(|token| token.kind == END).filter(|_| is_component);
        start..start + next_clause.or_else(last_end).unwrap_or(rest.len())
    };
    starts.map(extent).collect()
}

/// The entries of one clause. A body runs up to the `;` before the next entry.
pub(crate) fn entries(tokens: &[Token]) -> Vec<Entry> {
    let kind = |at: usize| tokens.get(at).map(|token| token.kind);
    let mut starts = Vec::new();
    for at in 0..tokens.len() {
        let separated = at == 0 || kind(at - 1) == Some(SEMICOLON);
        match tokens[at].kind {
            TokenKind::Defines => starts.push((head_start(&tokens[..at]), Some(at))),
            TokenKind::String
                if separated
                    && kind(at + 1).is_none_or(|next| next.priority() < Some(IMPLICATION)) =>
            {
                starts.push((at, None));
            }
            TokenKind::LibraryFile => starts.push((at, None)),
            _ => {}
        }
    }
    let mut found = Vec::new();
    if !tokens.is_empty() && starts.first().is_none_or(|(start, _)| *start > 0) {
        found.push(Entry::Stray(0));
    }
    for (index, (start, defines)) in starts.iter().copied().enumerate() {
        let first = defines.unwrap_or(start) + 1;
        let mut end = starts.get(index + 1).map_or(tokens.len(), |(next, _)| *next).max(first);
        while end > first && kind(end - 1) == Some(SEMICOLON) {
            end -= 1;
        }
        match defines {
            Some(defines) => {
                found.push(Entry::Definition { head: start..defines, body: first..end })
            }
            None if end > first => found.extend([Entry::File(start), Entry::Stray(first)]),
            None => found.push(Entry::File(start)),
        }
    }
    found
}

fn head_start(before: &[Token]) -> usize {
    let mut at = before.len();
    if before.last().is_some_and(|token| token.kind == TokenKind::CloseParen) {
        let ends_list = |token: &Token| {
            matches!(token.kind, TokenKind::OpenParen | TokenKind::Defines | SEMICOLON)
        };
        at = before
            .iter()
            .rposition(ends_list)
            .filter(|at| before[*at].kind == TokenKind::OpenParen)
            .unwrap_or(at);
    }
    let named = at > 0
        && !matches!(before[at - 1].kind, SEMICOLON | TokenKind::Defines | TokenKind::LibraryFile);
    at - usize::from(named)
}

fn is_standard_library(file: &str) -> bool {
    let name = file.strip_suffix(".def").unwrap_or_default();
    let topics = [
        "IO", "Strings", "Math", "Reals", "Meta", "ProB", "XML", "JSON", "CSV", "Regex", "Hash",
        "Bits",
    ];
    let more = ["Files", "Random", "Sequences", "Reflection", "SVG", "ZMQ_RPC"];
    matches!(name, "CHOOSE" | "SORT" | "SCCS")
        || name
            .strip_prefix("Library")
            .is_some_and(|topic| topics.contains(&topic) || more.contains(&topic))
}

struct Reader<'a, 'text> {
    table: Table,
    sources: &'a mut Sources<'text>,
    load: &'a mut dyn FnMut(Include<'_>) -> Option<DefinitionFile>,
    report: &'a mut Report,
    /// The definition files being read, outermost first, with the names that they were asked by.
    open: Vec<(SmolStr, String)>,
}

impl Reader<'_, '_> {
    fn clause(&mut self, tokens: &[Token]) {
        for entry in entries(tokens) {
            let start = entry.start();
            match entry {
                Entry::File(at) => self.include(tokens[at]),
                Entry::Stray(at) => {
                    self.malformed(tokens[at], "a definition, `name == body`, or a file name")
                }
                Entry::Definition { head, body } => {
                    let separated = start == 0 || tokens[start - 1].kind == SEMICOLON;
                    let first = tokens[start];
                    if !separated
                        && first.kind == TokenKind::Name
                        && tokens[start - 1].kind != TokenKind::Error
                    {
                        let message = format!(
                            "expected `;` before the definition of {}",
                            quoted(self.sources.text(first))
                        );
                        let error =
                            SyntaxDiagnostic::new(report::SYNTAX_ERROR, first.place(), message);
                        self.report
                            .add(error.help("`;` separates definitions; equality is written `=`"));
                    }
                    // Atelier B takes a `;` that no entry follows for the end of the body.
                    let is_last = tokens[body.end..].iter().all(|token| token.kind == SEMICOLON);
                    let end =
                        if is_last && !self.report.is_prob() { tokens.len() } else { body.end };
                    self.define(&tokens[head.start..body.start], &tokens[body.start..end]);
                }
            }
        }
    }

    fn malformed(&mut self, found: Token, expected: &str) {
        self.table.incomplete = true;
        if found.kind != TokenKind::Error {
            let message =
                format!("expected {expected}, found {}", quoted(self.sources.text(found)));
            self.report.add(SyntaxDiagnostic::new(report::SYNTAX_ERROR, found.place(), message));
        }
    }

    /// `head` ends with the `==`.
    fn define(&mut self, head: &[Token], body: &[Token]) {
        let (name, defines) = (head[0], head[head.len() - 1]);
        if name.kind != TokenKind::Name {
            return self.malformed(name, "the name of a definition");
        }
        let parameters = self.parameters(&head[1..head.len() - 1]);
        let mut sound = parameters.is_some();
        let parameters = parameters.unwrap_or_default();
        let prob = self.report.is_prob();
        if prob && sound {
            sound = parser::check_body(defines, body, self.sources, self.report);
        }
        let parameter_at = |at: usize| {
            let is_name = matches!(body[at].kind, TokenKind::Name) && !(prob && is_label(body, at));
            is_name
                .then(|| parameters.iter().position(|it| it == self.sources.name(body[at])))
                .flatten()
        };
        let slots: Vec<_> = (0..body.len()).map(parameter_at).collect();
        let binders = capture::binders_around(body, &slots, parameters.len());
        let range = body.iter().map(|token| token.range).reduce(TextRange::cover);
        let range = range.unwrap_or(TextRange::empty(defines.range.end()));
        let definition = Definition {
            name: self.sources.name(name).into(),
            parameters,
            place: name.place(),
            body: range,
            body_text: self.sources.file(name.file)[range].into(),
            uses: Vec::new(),
        };
        let state = if sound { State::Sound } else { State::Broken };
        self.insert(definition, Body { tokens: body.to_vec(), parameters: slots, binders, state });
    }

    fn parameters(&mut self, list: &[Token]) -> Option<Vec<SmolStr>> {
        let mut names = Vec::new();
        for (at, token) in list.iter().enumerate().skip(1) {
            let wanted = match at % 2 {
                1 => token.kind == TokenKind::Name,
                _ => token.kind == TokenKind::Comma || at + 1 == list.len(),
            };
            if !wanted {
                self.malformed(
                    *token,
                    if at % 2 == 1 { "the name of a parameter" } else { "`,` or `)`" },
                );
                return None;
            }
            if at % 2 == 1 {
                let name = SmolStr::new(self.sources.name(*token));
                if names.contains(&name) {
                    let message = format!("the parameter {} is named twice", quoted(&name));
                    self.report.add(SyntaxDiagnostic::new(
                        report::DUPLICATE_DEFINITION,
                        token.place(),
                        message,
                    ));
                    return None;
                }
                names.push(name);
            }
        }
        Some(names)
    }

    fn insert(&mut self, definition: Definition, body: Body) {
        if let Some(&index) = self.table.by_name.get(&definition.name) {
            let earlier = self.table.definitions[index].place;
            // In ProB a file gives defaults, which a later definition elsewhere replaces.
            if !self.report.is_prob() || earlier.file == definition.place.file {
                let message = format!("{} is defined twice", quoted(&definition.name));
                let error =
                    SyntaxDiagnostic::new(report::DUPLICATE_DEFINITION, definition.place, message);
                return self.report.add(
                    error.related(earlier, "first defined here").help("rename or remove one"),
                );
            }
            if earlier.file == 0 {
                return;
            }
        }
        self.table.by_name.insert(definition.name.clone(), self.table.definitions.len());
        self.table.definitions.push(definition);
        self.table.bodies.push(body);
    }

    fn include(&mut self, token: Token) {
        let written = self.sources.text(token);
        let name = written[1..written.len() - 1].to_owned();
        let library = token.kind == TokenKind::LibraryFile;
        let from = self.open.last().map(|(key, _)| key.as_str());
        let Some(file) = (self.load)(Include { name: &name, library, from }) else {
            if self.report.is_prob() && is_standard_library(&name) {
                let message = format!(
                    "{} comes with ProB, so what it defines is unknown here",
                    quoted(&name)
                );
                return self.refuse(SyntaxDiagnostic::new(
                    report::EXTERNAL_FUNCTION,
                    token.place(),
                    message,
                ));
            }
            let help = match library || self.report.is_prob() {
                true => {
                    "put it beside this file, or add its folder to the search paths in balise.toml"
                }
                false => "a file named between quotes is looked for beside the component",
            };
            let message = format!("cannot find the definition file {}", quoted(&name));
            return self.refuse(
                SyntaxDiagnostic::new(report::DEFINITION_FILE, token.place(), message).help(help),
            );
        };
        if let Some(first) = self.open.iter().position(|(key, _)| *key == file.key) {
            let chain: Vec<_> = self.open[first..].iter().map(|(_, name)| name.as_str()).collect();
            let message = format!(
                "the definition file {} includes itself: {} -> {name}",
                quoted(&name),
                chain.join(" -> ")
            );
            return self.report.add(SyntaxDiagnostic::new(
                report::DEFINITION_CYCLE,
                token.place(),
                message,
            ));
        }
        if *file.text == *self.sources.own {
            let message = format!("the definition file {} includes itself", quoted(&name));
            return self.report.add(SyntaxDiagnostic::new(
                report::DEFINITION_CYCLE,
                token.place(),
                message,
            ));
        }
        if self.sources.files.iter().any(|known| known.key == file.key) {
            let form = format!("including {} a second time", quoted(&name));
            return self.report.prob_only(
                token.place(),
                &form,
                "remove one: Atelier B would define each name twice",
            );
        }
        let size = file.text.len()
            + self.sources.files.iter().map(|known| known.text.len()).sum::<usize>();
        let Some(number) =
            u8::try_from(self.sources.files.len() + 1).ok().filter(|_| size <= limits::FILE_BYTES)
        else {
            let message = format!(
                "a component reads at most 255 definition files, of {} MiB in all",
                limits::FILE_BYTES >> 20
            );
            return self.refuse(SyntaxDiagnostic::new(report::LIMIT, token.place(), message));
        };
        let tokens = lexer::without_trivia(&lexer::tokenize(&file.text, number, self.report));
        self.open.push((file.key.clone(), name));
        self.sources.files.push(file);
        self.file(&tokens, token);
        self.open.pop();
    }

    fn file(&mut self, tokens: &[Token], request: Token) {
        let clauses = clauses(tokens);
        let mut expected = 0;
        for clause in clauses {
            if clause.start != expected + 1 {
                break;
            }
            expected = clause.end;
            self.clause(&tokens[clause]);
        }
        match tokens.get(expected) {
            Some(stray) if expected == 0 => {
                self.malformed(*stray, "`DEFINITIONS` at the start of a definition file")
            }
            Some(stray) => self.malformed(*stray, "only definitions in a definition file"),
            None if tokens.is_empty() => {
                let message = "this definition file has no DEFINITIONS clause";
                self.refuse(SyntaxDiagnostic::new(report::SYNTAX_ERROR, request.place(), message));
            }
            None => {}
        }
    }

    fn refuse(&mut self, error: SyntaxDiagnostic) {
        self.table.incomplete = true;
        self.report.add(error);
    }

    fn mark_externals(&mut self) {
        if !self.report.is_prob() {
            return;
        }
        for marker in self.table.by_name.keys() {
            let prefixes = ["EXTERNAL_FUNCTION_", "EXTERNAL_PREDICATE_", "EXTERNAL_SUBSTITUTION_"];
            let name = prefixes.iter().find_map(|prefix| marker.strip_prefix(prefix));
            if let Some(index) = name.and_then(|name| self.table.by_name.get(name)) {
                self.table.bodies[*index].state = State::External;
            }
        }
    }

    /// For each definition, those that its body names.
    fn uses(&mut self) -> Vec<Vec<(usize, Place)>> {
        let prob = self.report.is_prob();
        let used_by = |body: &Body| {
            let names = (0..body.tokens.len()).filter(|at| {
                body.tokens[*at].kind == TokenKind::Name
                    && body.parameters[*at].is_none()
                    && !(prob && is_label(&body.tokens, *at))
            });
            let used = |token: Token| {
                Some((*self.table.by_name.get(self.sources.name(token))?, token.place()))
            };
            names.filter_map(|at| used(body.tokens[at])).collect::<Vec<_>>()
        };
        let uses: Vec<_> = self.table.bodies.iter().map(used_by).collect();
        for (used, place) in uses.iter().flatten() {
            self.table.definitions[*used].uses.push(*place);
        }
        uses
    }

    /// Reports each cycle once and marks its members, so that no call enters it.
    fn break_cycles(&mut self, uses: &[Vec<(usize, Place)>]) {
        let mut visited = vec![false; uses.len()];
        let mut depth_on_path = vec![None; uses.len()];
        for root in 0..uses.len() {
            if std::mem::replace(&mut visited[root], true) {
                continue;
            }
            depth_on_path[root] = Some(0);
            let mut path = vec![(root, uses[root].iter())];
            while let Some((current, edges)) = path.last_mut() {
                let current = *current;
                match edges.next().filter(|_| self.table.bodies[current].state == State::Sound) {
                    None => {
                        depth_on_path[current] = None;
                        path.pop();
                    }
                    Some(&(next, place)) => {
                        if let Some(depth) = depth_on_path[next] {
                            let members: Vec<_> =
                                path[depth..].iter().map(|(member, _)| *member).collect();
                            self.cycle(&members, place);
                        } else if !std::mem::replace(&mut visited[next], true) {
                            depth_on_path[next] = Some(path.len());
                            path.push((next, uses[next].iter()));
                        }
                    }
                }
            }
        }
    }

    fn cycle(&mut self, members: &[usize], place: Place) {
        for member in members {
            self.table.bodies[*member].state = State::Broken;
        }
        let first = &self.table.definitions[members[0]];
        let mut chain: Vec<_> = members
            .iter()
            .take(SHOWN_OF_CYCLE)
            .map(|it| self.table.definitions[*it].name.as_str())
            .collect();
        if members.len() > chain.len() {
            chain.push("…");
        }
        let message = format!(
            "the definition {} uses itself: {} -> {}",
            quoted(&first.name),
            chain.join(" -> "),
            first.name
        );
        let error = SyntaxDiagnostic::new(report::DEFINITION_CYCLE, place, message)
            .related(first.place, "defined here");
        self.report.add(error.help(
            "a definition is replaced by its text; declare a recursive function as a constant",
        ));
    }
}
