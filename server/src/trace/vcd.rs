//! Traces as value change dumps, for waveform viewers. One step is one unit of time.
//!
//! A Boolean of HLL is a wire, an integer a two's complement `integer`, and nil is `x`. Any other
//! value is a `string`, the extension that GTKWave and Surfer read.

use std::fmt::Write;

use analysis::verify::trace::{Cell, StoredTrace, Trace};
use anyhow::{Context, bail};
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

/// The most cells that the reader makes. A dump can name a far time in few bytes.
const MOST_CELLS: usize = 10_000_000;
/// Viewers take a variable of one bit for a wire.
const FEWEST_BITS: usize = 2;

pub fn write(trace: &Trace) -> String {
    let signals: Vec<Signal> =
        (0..trace.columns.len()).map(|column| Signal::of(trace, column)).collect();
    let mut text =
        String::from("$version Balise $end\n$timescale 1 s $end\n$scope module trace $end\n");
    for (number, (column, signal)) in trace.columns.iter().zip(&signals).enumerate() {
        let name = escape(&column.name.replace(", ", ","));
        _ = writeln!(text, "$var {} s{number} {name} $end", signal.declaration());
    }
    text += "$upscope $end\n$enddefinitions $end\n";
    let mut previous: Vec<String> = Vec::new();
    for (step, cells) in trace.steps.iter().enumerate() {
        _ = writeln!(text, "#{step}");
        let values: Vec<String> =
            signals.iter().zip(cells).map(|(signal, cell)| signal.encode(cell)).collect();
        for (number, value) in values.iter().enumerate() {
            if previous.get(number) != Some(value) {
                _ = writeln!(text, "{value}s{number}");
            }
        }
        previous = values;
    }
    _ = writeln!(text, "#{}", trace.steps.len());
    text
}

/// Scopes are passed over, and a last time without a change is the end of the run.
pub fn read(text: &str) -> anyhow::Result<StoredTrace> {
    let mut reader = Reader::default();
    let mut words = text.split_whitespace();
    while let Some(word) = words.next() {
        match word.split_at_checked(1).unwrap_or_default() {
            // These only wrap changes.
            ("$", "dumpvars" | "dumpall" | "dumpon" | "dumpoff" | "end") => {}
            ("$", keyword) => {
                let parts: Vec<&str> = words.by_ref().take_while(|word| *word != "$end").collect();
                if keyword == "var" {
                    reader.declare(&parts);
                }
            }
            ("#", time) => reader
                .advance_to(time)
                .with_context(|| format!("the time `{word}` is out of order or too far"))?,
            ("b" | "B" | "s" | "r", _) => {
                reader.change(word, words.next().unwrap_or_default(), word)?;
            }
            (value, code) => reader.change(value, code, word)?,
        }
    }
    if reader.has_changed {
        reader.trace.steps.push(reader.values);
    }
    Ok(reader.trace)
}

/// The type of a column in a dump.
#[derive(Clone, Copy)]
enum Signal {
    Wire,
    Integer { bits: usize },
    Text,
}

impl Signal {
    fn of(trace: &Trace, column: usize) -> Signal {
        let mut signal = Signal::Wire;
        for cells in &trace.steps {
            // A column does not mix Booleans with integers.
            signal = match (&cells[column], signal) {
                (Cell::Absent | Cell::Nil | Cell::Bool(_), _) => signal,
                (Cell::Int(value), Signal::Integer { bits }) => Signal::holding(value, bits),
                (Cell::Int(value), _) => Signal::holding(value, FEWEST_BITS),
                _ => return Signal::Text,
            };
        }
        signal
    }

    /// An integer of at least so many bits, with room for a value and its sign.
    fn holding(value: &BigInt, bits: usize) -> Signal {
        Signal::Integer { bits: bits.max(value.bits() as usize + 1) }
    }

    fn declaration(self) -> String {
        match self {
            Signal::Wire => "wire 1".into(),
            Signal::Integer { bits } => format!("integer {bits}"),
            Signal::Text => "string 1".into(),
        }
    }

    /// What stands before the variable's code in a change.
    fn encode(self, cell: &Cell) -> String {
        match (self, cell) {
            (Signal::Wire, Cell::Bool(value)) => u8::from(*value).to_string(),
            (Signal::Wire, _) => "x".into(),
            (Signal::Integer { bits }, Cell::Int(value)) => {
                format!("b{:0bits$b} ", value & ((BigInt::from(1) << bits) - 1))
            }
            (Signal::Integer { .. }, _) => "bx ".into(),
            (Signal::Text, _) => format!("s{} ", escape(&cell.to_string())),
        }
    }
}

#[derive(Default)]
struct Reader<'a> {
    /// With the steps before the present time.
    trace: StoredTrace,
    /// By their codes. Several variables may share one.
    variables: FxHashMap<&'a str, Vec<Variable>>,
    /// The present text of each column.
    values: Vec<String>,
    /// Whether anything has changed at the present time.
    has_changed: bool,
}

struct Variable {
    column: usize,
    /// The width of an `integer`. Any other vector has no sign.
    signed_bits: Option<usize>,
}

impl<'a> Reader<'a> {
    /// `parts` are the words between `$var` and `$end`.
    fn declare(&mut self, parts: &[&'a str]) {
        let [kind, bits, code, name @ ..] = parts else { return };
        let signed_bits = bits.parse().ok().filter(|_| *kind == "integer");
        let variable = Variable { column: self.values.len(), signed_bits };
        self.variables.entry(code).or_default().push(variable);
        let is_bit_range = |part: &str| part.starts_with('[') && part.contains(':');
        let name: String = name.iter().copied().filter(|part| !is_bit_range(part)).collect();
        self.trace.columns.push(unescape(&name));
        self.values.push(String::new());
    }

    /// `None` if the time is out of order or too far.
    fn advance_to(&mut self, time: &str) -> Option<()> {
        let allowed = self.trace.steps.len()..=MOST_CELLS / self.values.len().max(1);
        let time = time.parse().ok().filter(|time| allowed.contains(time))?;
        self.trace.steps.resize(time, self.values.clone());
        self.has_changed = false;
        Some(())
    }

    /// `word` is the text to blame.
    fn change(&mut self, value: &str, code: &str, word: &str) -> anyhow::Result<()> {
        let Some(variables) = self.variables.get(code) else {
            bail!("`{word}` changes no declared variable")
        };
        for variable in variables {
            self.values[variable.column] = decode(value, variable.signed_bits).to_string();
        }
        self.has_changed = true;
        Ok(())
    }
}

fn decode(value: &str, signed_bits: Option<usize>) -> Cell {
    match value.split_at_checked(1).unwrap_or_default() {
        ("0", _) => Cell::Bool(false),
        ("1", _) => Cell::Bool(true),
        ("s" | "r", text) => Cell::Text(unescape(text)),
        (_, bits) => match BigInt::parse_bytes(bits.as_bytes(), 2) {
            Some(value) if signed_bits == Some(bits.len()) && bits.starts_with('1') => {
                Cell::Int(value - (BigInt::from(1) << bits.len()))
            }
            Some(value) => Cell::Int(value),
            None => Cell::Nil,
        },
    }
}

/// Words of a dump are ASCII without spaces, and those that start with `$` are keywords. Any other
/// byte is written as a backslash and three octal digits.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for byte in text.bytes() {
        if byte.is_ascii_graphic() && !matches!(byte, b'\\' | b'$') {
            escaped.push(byte.into());
        } else {
            _ = write!(escaped, "\\{byte:03o}");
        }
    }
    escaped
}

fn unescape(text: &str) -> String {
    let mut parts = text.split('\\');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for mut part in parts {
        if let Some((digits, rest)) = part.split_at_checked(3)
            && let Ok(byte) = u8::from_str_radix(digits, 8)
        {
            bytes.push(byte);
            part = rest;
        }
        bytes.extend(part.bytes());
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
