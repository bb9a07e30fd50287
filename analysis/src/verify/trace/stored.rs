//! A trace as a file holds it, and the reading of its names and values as people and spreadsheets
//! write them. What is doubtful is refused, and never guessed.

use std::fmt;

use num_bigint::BigInt;
use prover::{Bounds, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::listed;
use crate::hll::{Leaf, Values};

/// A table of text. A cell's type is that of its column, which only a model knows: see
/// [`super::Replay`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StoredTrace {
    pub columns: Vec<String>,
    /// For each step, a text for each column. An empty one is absent.
    pub steps: Vec<Vec<String>>,
}

/// Why a text is no value of its column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CellError {
    NotBoolean,
    NotInteger,
    /// As in `1.000`, the mark may be a decimal point or may group digits.
    AmbiguousMark {
        whole: String,
    },
    /// As in `1.84467E+19`.
    RoundedExponent,
    OutOfRange(Bounds),
    NotAnElement {
        elements: Vec<String>,
    },
}

/// Finds a name as it is spelt or, if only one fits, whatever its case, spaces and quotes.
pub struct Names<'a> {
    exact: FxHashSet<&'a str>,
    /// By the name without spaces, and then without case and quotes too. `None` where several fit.
    loose: [FxHashMap<String, Option<&'a str>>; 2],
}

/// Spreadsheets write Booleans in the language of their user.
const TRUE: [&str; 11] = [
    "true",
    "1",
    "yes",
    "vrai",
    "wahr",
    "vero",
    "verdadero",
    "verdadeiro",
    "waar",
    "sant",
    "prawda",
];
const FALSE: [&str; 9] =
    ["false", "0", "no", "faux", "falsch", "falso", "onwaar", "falskt", "fałsz"];

const DECIMAL_MARKS: [char; 2] = ['.', ','];
const GROUP_MARKS: [char; 8] = [',', '.', ' ', '\'', '_', '\u{a0}', '\u{202f}', '\u{2019}'];
/// The number of digits between two group marks.
const GROUP: usize = 3;

/// An integer, perhaps with grouped digits, zeros after a decimal mark, or an exponent.
pub fn integer(text: &str) -> Result<BigInt, CellError> {
    let text = text.replace('\u{2212}', "-");
    let text = text.trim_start_matches(['\'', '+']);
    let (sign, number) = text.strip_prefix('-').map_or(("", text), |number| ("-", number));
    let number = without_zero_decimals(number)?;
    let digits = match ungrouped(number) {
        Some(digits) => digits,
        None if text.contains(['e', 'E']) && text.replace(',', ".").parse::<f64>().is_ok() => {
            without_exponent(number).ok_or(CellError::RoundedExponent)?
        }
        None => return Err(CellError::NotInteger),
    };
    format!("{sign}{digits}").parse().map_err(|_| CellError::NotInteger)
}

/// The value of a scalar of the HLL that a text spells.
pub(super) fn value(leaf: &Leaf, text: &str) -> Result<Value, CellError> {
    match &leaf.values {
        Values::Bool => match text.to_lowercase().as_str() {
            word if TRUE.contains(&word) => Ok(Value::Bool(true)),
            word if FALSE.contains(&word) => Ok(Value::Bool(false)),
            _ => Err(CellError::NotBoolean),
        },
        Values::Int(bounds) => match (integer(text)?, bounds) {
            (value, Some(bounds)) if !bounds.contains(&value) => {
                Err(CellError::OutOfRange(Bounds::clone(bounds)))
            }
            (value, _) => Ok(Value::Int(value)),
        },
        Values::Named { names, codes } => {
            let elements = || codes.iter().map(|&code| names[code as usize].as_str());
            let position = |name| elements().position(|element| element == name);
            match position(text).or_else(|| position(Names::new(elements()).find(text)?)) {
                Some(position) => Ok(Value::Int(codes[position].into())),
                None => {
                    let elements = elements().map(str::to_owned).collect();
                    Err(CellError::NotAnElement { elements })
                }
            }
        }
    }
}

/// `7` for `7,00`. Zeros that are a group of digits, as in `1.000.000`, are kept.
fn without_zero_decimals(number: &str) -> Result<&str, CellError> {
    let Some((whole, zeros)) = number.rsplit_once(DECIMAL_MARKS) else { return Ok(number) };
    if zeros.is_empty() || zeros.bytes().any(|digit| digit != b'0') {
        return Ok(number);
    }
    let may_be_group = zeros.len() == GROUP;
    if may_be_group && is_digits(whole) && is_first_group(whole) {
        return Err(CellError::AmbiguousMark { whole: whole.to_owned() });
    }
    let mark = &number[whole.len()..][..1];
    let is_group = whole.contains(mark) || (may_be_group && !is_digits(whole));
    Ok(if is_group { number } else { whole })
}

/// The digits of a number that has no marks, or has them in the right places.
fn ungrouped(number: &str) -> Option<String> {
    let groups: Vec<&str> = number.split(GROUP_MARKS).collect();
    let (first, others) = groups.split_first()?;
    let is_well_grouped = others.is_empty()
        || (is_first_group(first) && others.iter().all(|group| group.len() == GROUP));
    (is_well_grouped && groups.iter().all(|group| is_digits(group))).then(|| groups.concat())
}

/// The digits of a number in scientific notation, if that shows every one of them.
fn without_exponent(number: &str) -> Option<String> {
    let (mantissa, exponent) = number.split_once(['e', 'E'])?;
    let (whole, fraction) = mantissa.split_once(DECIMAL_MARKS).unwrap_or((mantissa, ""));
    let (shifted, rest) = fraction.split_at_checked(exponent.parse().ok()?)?;
    rest.bytes().all(|digit| digit == b'0').then(|| format!("{whole}{shifted}"))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_first_group(digits: &str) -> bool {
    digits.len() <= GROUP && !digits.starts_with('0')
}

impl<'a> Names<'a> {
    pub fn new(names: impl IntoIterator<Item = &'a (impl AsRef<str> + ?Sized + 'a)>) -> Names<'a> {
        let exact: FxHashSet<&str> = names.into_iter().map(AsRef::as_ref).collect();
        let mut loose = [FxHashMap::default(), FxHashMap::default()];
        for &name in &exact {
            for (table, key) in loose.iter_mut().zip(Names::keys(name)) {
                table.entry(key).and_modify(|only| *only = None).or_insert(Some(name));
            }
        }
        Names { exact, loose }
    }

    pub fn find(&self, text: &str) -> Option<&'a str> {
        self.exact.get(text).copied().or_else(|| {
            self.loose.iter().zip(Names::keys(text)).find_map(|(table, key)| *table.get(&key)?)
        })
    }

    fn keys(name: &str) -> [String; 2] {
        let is_blank = |it: char| it.is_whitespace() || matches!(it, '\u{feff}' | '\u{200b}');
        let packed = name.trim().trim_start_matches("::").replace(is_blank, "");
        let plain = packed.to_lowercase().replace(['\'', '"'], "");
        [packed, plain]
    }
}

impl fmt::Display for CellError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            CellError::NotBoolean => f.write_str("expected true or false"),
            CellError::NotInteger => f.write_str("expected an integer"),
            CellError::AmbiguousMark { whole } => {
                write!(f, "that could be {whole} or {whole}000; write it with digits alone")
            }
            CellError::RoundedExponent => {
                f.write_str("a number with an exponent may have lost digits; write it in full")
            }
            CellError::OutOfRange(bounds) => {
                write!(f, "expected an integer from {} to {}", bounds.low, bounds.high)
            }
            CellError::NotAnElement { elements } => {
                write!(f, "expected one of {}", listed(elements))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_are_read_or_refused_but_never_guessed() {
        for (text, expected) in [
            ("+7", Ok(7)),
            ("\u{2212}7,00", Ok(-7)),
            ("1,234", Ok(1234)),
            ("1 000", Ok(1000)),
            ("1.000.000", Ok(1_000_000)),
            ("1,000.00", Ok(1000)),
            ("0.000", Ok(0)),
            ("-1.20E+01", Ok(-12)),
            ("1.25E+01", Err(CellError::RoundedExponent)),
            ("1.000", Err(CellError::AmbiguousMark { whole: "1".into() })),
            ("0.500", Err(CellError::NotInteger)),
            ("1.5", Err(CellError::NotInteger)),
            ("1.84467E+19", Err(CellError::RoundedExponent)),
            ("", Err(CellError::NotInteger)),
        ] {
            assert_eq!(integer(text), expected.map(BigInt::from), "{text}");
        }
    }
}
