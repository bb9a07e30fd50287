//! Traces as value change dumps, for waveform viewers. One step is one unit of time.
//!
//! A Boolean is a wire, an integer a two's complement `integer`, and nil is `x`. Any other value is
//! a `string`, the extension that GTKWave and Surfer read.

use std::fmt::Write;

use anyhow::{Context, bail};
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use analysis::verify::trace::{NIL, Trace};

/// A dump can name a far time in few bytes.
const MOST_CELLS: usize = 10_000_000;

#[derive(Clone, Copy)]
enum Signal {
    Wire,
    Integer { bits: usize },
    Text,
}

pub fn write(trace: &Trace) -> String {
    let signals: Vec<_> = (0..trace.columns.len()).map(|column| signal(trace, column)).collect();
    let mut text =
        String::from("$version Balise $end\n$timescale 1 s $end\n$scope module trace $end\n");
    for (number, (column, signal)) in trace.columns.iter().zip(&signals).enumerate() {
        let (kind, bits) = match *signal {
            Signal::Wire => ("wire", 1),
            Signal::Integer { bits } => ("integer", bits),
            Signal::Text => ("string", 1),
        };
        _ = writeln!(
            text,
            "$var {kind} {bits} s{number} {} $end",
            escape(&column.name.replace(", ", ","))
        );
    }
    text += "$upscope $end\n$enddefinitions $end\n";
    for (step, values) in trace.steps.iter().enumerate() {
        _ = writeln!(text, "#{step}");
        for (number, value) in values
            .iter()
            .enumerate()
            .filter(|&(at, value)| step == 0 || trace.steps[step - 1][at] != *value)
        {
            let change = match (signals[number], value.as_str()) {
                (Signal::Wire, "true") => "1".into(),
                (Signal::Wire, "false") => "0".into(),
                (Signal::Wire, _) => "x".into(),
                (Signal::Integer { bits }, _) => match value.parse::<BigInt>() {
                    Ok(value) => format!("b{:0bits$b} ", value & ((BigInt::from(1) << bits) - 1)),
                    Err(_) => "bx ".into(),
                },
                (Signal::Text, _) => format!("s{} ", escape(value)),
            };
            _ = writeln!(text, "{change}s{number}");
        }
    }
    text + &format!("#{}\n", trace.steps.len())
}

/// Scopes are passed over, and a last time without a change is the end of the run.
pub fn read(text: &str) -> anyhow::Result<Trace> {
    let mut words = text.split_whitespace();
    let (mut names, mut signals) =
        (Vec::new(), FxHashMap::<&str, Vec<(usize, Option<usize>)>>::default());
    let (mut steps, mut values, mut is_changed) = (Vec::new(), Vec::new(), false);
    while let Some(word) = words.next() {
        let (value, code) = match word.split_at_checked(1).unwrap_or_default() {
            ("$", "dumpvars" | "dumpall" | "dumpon" | "dumpoff" | "end") => continue,
            ("$", keyword) => {
                let parts: Vec<_> = words.by_ref().take_while(|word| *word != "$end").collect();
                if let ("var", [kind, bits, code, name @ ..]) = (keyword, &parts[..]) {
                    signals
                        .entry(code)
                        .or_default()
                        .push((names.len(), bits.parse().ok().filter(|_| *kind == "integer")));
                    names.push(unescape(
                        &name
                            .iter()
                            .filter(|part| !part.starts_with('[') || !part.contains(':'))
                            .copied()
                            .collect::<String>(),
                    ));
                    values.push(String::new());
                }
                continue;
            }
            ("#", time) => {
                let time = time.parse::<usize>().ok().filter(|&time| {
                    time >= steps.len() && time <= MOST_CELLS / values.len().max(1)
                });
                steps.resize(
                    time.with_context(|| format!("the time `{word}` is out of order or too far"))?,
                    values.clone(),
                );
                is_changed = false;
                continue;
            }
            ("b" | "B" | "s" | "r", _) => (word, words.next().unwrap_or_default()),
            scalar => scalar,
        };
        let Some(columns) = signals.get(code) else {
            bail!("`{word}` changes no declared variable")
        };
        columns
            .iter()
            .for_each(|&(column, signed_bits)| values[column] = decode(value, signed_bits));
        is_changed = true;
    }
    steps.extend(is_changed.then_some(values));
    Ok(Trace::new(names, steps))
}

fn decode(value: &str, signed_bits: Option<usize>) -> String {
    match value.split_at_checked(1).unwrap_or_default() {
        ("0", _) => "false".into(),
        ("1", _) => "true".into(),
        ("s" | "r", text) => unescape(text),
        (_, bits) => match BigInt::parse_bytes(bits.as_bytes(), 2) {
            Some(value) if signed_bits == Some(bits.len()) && bits.starts_with('1') => {
                (value - (BigInt::from(1) << bits.len())).to_string()
            }
            Some(value) => value.to_string(),
            None => NIL.into(),
        },
    }
}

fn signal(trace: &Trace, column: usize) -> Signal {
    let values = || {
        trace
            .steps
            .iter()
            .map(|step| step[column].as_str())
            .filter(|value| !matches!(*value, "" | NIL))
    };
    if values().all(|value| matches!(value, "true" | "false")) {
        return Signal::Wire;
    }
    let bits = values().try_fold(2, |bits: usize, value| {
        Some(bits.max(value.parse::<BigInt>().ok()?.bits() as usize + 1))
    });
    bits.map_or(Signal::Text, |bits| Signal::Integer { bits })
}

/// Words of a dump are ASCII without spaces, and those that start with `$` are keywords.
fn escape(text: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_graphic() && !matches!(byte, b'\\' | b'$');
    text.bytes()
        .map(
            |byte| {
                if is_plain(byte) { char::from(byte).to_string() } else { format!("\\{byte:03o}") }
            },
        )
        .collect()
}

fn unescape(text: &str) -> String {
    let mut parts = text.split('\\');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        let code = part.get(..3).and_then(|digits| u8::from_str_radix(digits, 8).ok());
        bytes.extend(code.into_iter().chain(part[if code.is_some() { 3 } else { 0 }..].bytes()));
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
