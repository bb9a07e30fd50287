//! Seeded random B0 projects: a root over renamed, parameterised and seen instances and a basic
//! machine.
//!
//! Each is well typed and in B0. Few are correct: a division, an index or a range may fail in some
//! cycle.

use fastrand::Rng;

/// The files of a project whose root is `Root_i.imp`, as a fixture.
pub fn project(seed: u64) -> String {
    let mut writer = Writer { random: Rng::with_seed(seed), scope: Scope::default(), names: 0 };
    let (size, offset) = (writer.random.u8(1..4), writer.random.i8(-3..4));
    let table: Vec<String> =
        (0..4).map(|index| format!("{index} |-> {}", writer.random.u8(0..10))).collect();
    let mut text = format!(
        "//- Data.mch\nMACHINE Data SETS MODE = {{low, mid, high}}; SLOT CONCRETE_CONSTANTS top_, offset, table, home\n\
         PROPERTIES top_ : 1..3 & offset : INT & table : 0..3 --> 0..9 & home : SLOT END\n\
         //- Data_i.imp\nIMPLEMENTATION Data_i REFINES Data\n\
         VALUES top_ = {size}; offset = {offset}; table = {{{}}}; SLOT = 4..5; home = 5 END\n\
         //- Probe.mch\nMACHINE Probe OPERATIONS res <-- sample = BEGIN res :: 0..6 END END\n",
        table.join(", ")
    );
    text += &writer.module("Store", "", &[], &[]);
    text += &writer.module("Cell", "(seed)", &[], &["Store"]);
    text += &writer.module("Unit", "", &[("inner.", "Cell", "(offset)")], &["Store"]);
    let imports = [
        ("", "Data", ""),
        ("", "Probe", ""),
        ("", "Store", ""),
        ("near.", "Cell", "(2)"),
        ("", "Unit", ""),
    ];
    text + &writer.module("Root", "", &imports, &[])
}

struct Writer {
    random: Rng,
    scope: Scope,
    names: u32,
}

/// What code may use where it stands.
#[derive(Clone, Default)]
struct Scope {
    /// The stem of the module's own variables.
    own: String,
    readable: Vec<String>,
    writable: Vec<String>,
    /// Operations that take an integer and give one.
    callable: Vec<String>,
    has_probe: bool,
}

impl Writer {
    /// A machine with the operations `<stem>_step` and `<stem>_poke`, and its implementation.
    fn module(
        &mut self,
        name: &str,
        parameter: &str,
        imports: &[(&str, &str, &str)],
        sees: &[&str],
    ) -> String {
        let own = name.to_lowercase();
        let seen: Vec<&str> =
            sees.iter().copied().chain((name != "Root").then_some("Data")).collect();
        let clause = |keyword: &str, items: Vec<String>| {
            if items.is_empty() {
                String::new()
            } else {
                format!("{keyword} {}\n", items.join(", "))
            }
        };
        let sees_clause = clause("SEES", seen.iter().map(|machine| machine.to_string()).collect());
        let constraints = if parameter.is_empty() { "" } else { "CONSTRAINTS seed : INT\n" };
        let header = |operation: &str| format!("res <-- {operation}(arg)");
        let specification = |operation: &str| {
            format!(
                "{} = PRE arg : {} THEN res :: INT END",
                header(operation),
                if name == "Root" { "-2..7" } else { "INT" }
            )
        };
        let (step, poke, helper) =
            (format!("{own}_step"), format!("{own}_poke"), format!("{own}_help"));
        let machine = format!(
            "//- {name}.mch\nMACHINE {name}{parameter}\n{constraints}{sees_clause}CONCRETE_VARIABLES {own}_wide\n\
             INVARIANT {own}_wide : INT\nINITIALISATION {own}_wide :: INT\nOPERATIONS\n{};\n{}\nEND\n",
            specification(&step),
            specification(&poke)
        );

        let stateful =
            imports.iter().filter(|(_, machine, _)| !matches!(*machine, "Data" | "Probe"));
        let mut scope = Scope { own: own.clone(), has_probe: name == "Root", ..Scope::default() };
        scope.writable = vec![format!("{own}_wide"), "res".into()];
        scope.readable = ["arg", "top_", "offset", "res"].map(String::from).to_vec();
        scope.readable.extend([
            format!("{own}_wide"),
            format!("{own}_digit"),
            format!("{own}_pair'num"),
        ]);
        scope
            .readable
            .extend(sees.iter().map(|machine| format!("{}_wide", machine.to_lowercase())));
        scope.readable.extend((!parameter.is_empty()).then(|| "seed".to_owned()));
        for (prefix, machine, _) in stateful {
            let stem = format!("{prefix}{}", machine.to_lowercase());
            scope.readable.push(format!("{stem}_wide"));
            scope.callable.extend([format!("{stem}_step"), format!("{stem}_poke")]);
        }
        let mut operations = Vec::new();
        for (operation, depth) in [(&helper, 1), (&step, 2), (&poke, 1)] {
            self.scope = scope.clone();
            let body = self.block(if name == "Root" { depth + 1 } else { depth });
            operations.push(format!("{} = BEGIN res := arg;\n{body} END", header(operation)));
            scope.callable.extend((operation == &helper).then(|| helper.clone()));
        }
        let imported = clause(
            "IMPORTS",
            imports
                .iter()
                .map(|(prefix, machine, argument)| format!("{prefix}{machine}{argument}"))
                .collect(),
        );
        let first = if parameter.is_empty() { "offset" } else { "seed" };
        format!(
            "{machine}//- {name}_i.imp\nIMPLEMENTATION {name}_i{parameter} REFINES {name}\n{sees_clause}{imported}\
             CONCRETE_VARIABLES {own}_digit, {own}_flag, {own}_mode, {own}_row, {own}_grid, {own}_pair, {own}_slots\n\
             INVARIANT {own}_digit : 0..9 & {own}_flag : BOOL & {own}_mode : MODE & {own}_row : 0..3 --> INT &\n\
             {own}_grid : (0..1) * MODE --> 0..9 & {own}_pair : struct(num : INT, on : BOOL) & {own}_slots : SLOT --> BOOL\n\
             INITIALISATION {own}_wide := {first}; {own}_digit := top_; {own}_flag := FALSE; {own}_mode := mid;\n\
             {own}_row := (0..3) * {{1}}; {own}_grid := (0..1) * MODE * {{2}}; {own}_pair := rec(num : 3, on : TRUE);\n\
             {own}_slots := SLOT * {{FALSE}}\n\
             LOCAL_OPERATIONS {}\nOPERATIONS\n{}\nEND\n",
            specification(&helper).replace("-2..7", "INT"),
            operations.join(";\n")
        )
    }

    fn block(&mut self, depth: u32) -> String {
        (0..self.random.u8(1..4)).map(|_| self.statement(depth)).collect::<Vec<_>>().join(";\n")
    }

    fn statement(&mut self, depth: u32) -> String {
        let own = self.scope.own.clone();
        match self.random.u8(if depth == 0 { 0..12 } else { 0..22 }) {
            0..=2 => format!("{} := {}", self.target(), self.term(2)),
            3 => format!("{own}_digit := {}", self.below(10)),
            4 => format!("{own}_{} := bool({})", self.pick(&["flag", "pair'on", "slots(home)"]), self.condition(1)),
            5 => format!("{own}_mode := {}", self.pick(&["low", "mid", "high"])),
            6 => format!("{own}_row({}) := {}", self.below(4), self.term(1)),
            7 => format!("{own}_grid({}, {own}_mode) := {}", self.below(2), self.below(10)),
            8 => match self.random.u8(0..4) {
                0 => format!("{own}_row := table"),
                1 => format!("{own}_pair := rec(num : {}, on : {own}_flag)", self.term(1)),
                _ => format!("{own}_pair'num := {}", self.term(1)),
            },
            9 if self.scope.has_probe => format!("{} <-- sample", self.target()),
            9..=13 => match self.random.choice(self.scope.callable.clone()) {
                Some(operation) => format!("res <-- {operation}({})", self.term(1)),
                None => "skip".to_owned(),
            },
            14..=16 => {
                let branches: Vec<String> = (0..self.random.u8(1..4)).map(|_| format!("{} THEN {}", self.condition(2), self.block(depth - 1))).collect();
                format!("IF {}{} END", branches.join(" ELSIF "), self.otherwise(depth))
            }
            17 => {
                let (selector, labels) = if self.random.bool() { (format!("{own}_mode"), ["low", "high"]) } else { (format!("{own}_digit"), ["0, 2", "1"]) };
                let branches = labels.map(|label| format!("{label} THEN {}", self.block(depth - 1)));
                format!("CASE {selector} OF EITHER {}{} END END", branches.join(" OR "), self.otherwise(depth))
            }
            18 => self.with_local(true, |writer, _, first| format!("{first}; {}", writer.block(depth - 1))),
            _ => self.with_local(false, |writer, counter, _| {
                let (start, end) = (writer.below(2), writer.pick(&["2", "3", "top_"]));
                let more = if writer.random.u8(0..3) == 0 { format!(" & ({})", writer.condition(0)) } else { String::new() };
                let body = writer.block(depth - 1);
                let start = start.replace(counter, "1");
                format!("{counter} := {start}; WHILE {counter} < {end}{more} DO {body}; {counter} := {counter} + 1 INVARIANT {counter} : 0..3 VARIANT 3 - {counter} END")
            }),
        }
    }

    /// `body` is given the variable, and an assignment of a first value to it.
    fn with_local(
        &mut self,
        writable: bool,
        body: impl FnOnce(&mut Writer, &str, &str) -> String,
    ) -> String {
        self.names += 1;
        let (name, outer) = (format!("local{}_", self.names), self.scope.clone());
        let first = format!("{name} := {}", self.term(1));
        self.scope.readable.push(name.clone());
        self.scope.writable.extend(writable.then(|| name.clone()));
        let body = body(self, &name, &first);
        self.scope = outer;
        format!("VAR {name} IN {body} END")
    }

    fn otherwise(&mut self, depth: u32) -> String {
        if self.random.bool() { format!(" ELSE {}", self.block(depth - 1)) } else { String::new() }
    }

    fn condition(&mut self, depth: u32) -> String {
        let own = self.scope.own.clone();
        match self.random.u8(if depth == 0 { 0..5 } else { 0..8 }) {
            0 => format!("{own}_{} = TRUE", self.pick(&["flag", "pair'on"])),
            1 => format!(
                "{own}_mode {} {}",
                self.pick(&["=", "/="]),
                self.pick(&["low", "mid", "high"])
            ),
            2..=4 => format!(
                "{} {} {}",
                self.simple(),
                self.pick(&["=", "/=", "<", "<=", ">", ">="]),
                self.simple()
            ),
            5 => format!("not({})", self.condition(depth - 1)),
            _ => format!(
                "({}) {} ({})",
                self.condition(depth - 1),
                self.pick(&["&", "or"]),
                self.condition(depth - 1)
            ),
        }
    }

    fn term(&mut self, depth: u32) -> String {
        let own = self.scope.own.clone();
        match self.random.u8(if depth == 0 { 0..10 } else { 0..40 }) {
            0..=9 => self.simple(),
            10..=22 => format!(
                "({} {} {})",
                self.term(depth - 1),
                self.pick(&["+", "-"]),
                self.term(depth - 1)
            ),
            23..=24 => {
                format!("({} * {})", self.term(depth - 1), self.pick(&["2", "offset", "top_"]))
            }
            25..=28 => {
                format!("({} / {})", self.term(depth - 1), self.pick(&["2", "3", "(-2)", "top_"]))
            }
            29 if self.random.u8(0..4) == 0 => {
                format!("({} {} {})", self.simple(), self.pick(&["/", "mod", "*"]), self.simple())
            }
            29 => format!("({own}_digit ** 2)"),
            30..=31 => format!("{}({})", self.pick(&["-", "succ", "pred"]), self.term(depth - 1)),
            32..=35 => format!("{own}_row({})", self.below(4)),
            36..=37 => format!("table({})", self.below(4)),
            _ => format!("{own}_grid({}, {})", self.below(2), self.pick(&["low", "high"])),
        }
    }

    /// A term that is nearly always from 0 to `limit - 1`.
    fn below(&mut self, limit: u8) -> String {
        let (own, term) = (self.scope.own.clone(), self.simple());
        match self.random.u8(0..60) {
            0 => term,
            1..=20 => self.random.u8(0..limit).to_string(),
            21..=40 => format!("({own}_digit + {}) mod {limit}", self.random.u8(0..5)),
            _ => format!("({term} - {limit} * ({term} / {limit}) + {limit}) mod {limit}"),
        }
    }

    fn simple(&mut self) -> String {
        let number = self.random.u8(0..6).to_string();
        self.random
            .choice(self.scope.readable.clone())
            .filter(|_| self.random.u8(0..4) > 0)
            .unwrap_or(number)
    }

    fn target(&mut self) -> String {
        self.random.choice(self.scope.writable.clone()).unwrap()
    }

    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.random.usize(..options.len())]
    }
}
