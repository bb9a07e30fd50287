//! Reads the texts of `balise.toml` and of Atelier B's `bdp/AtelierB` into [`Settings`].
//!
//! A faulty entry is reported at its place and leaves the other entries in force.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use text_size::{TextRange, TextSize};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::{Diagnostic, Dialect, ModelSettings, Settings, Severity};

pub const FILE_NAME: &str = "balise.toml";

crate::rules! {
    INVALID_SETTING = "invalid-setting", Error,
        "A setting in `balise.toml` or `bdp/AtelierB` cannot be read. Its default applies until it \
         is mended.";
    UNKNOWN_SETTING = "unknown-setting", Warning,
        "`balise.toml` has a key that Balise does not know, and ignores.";
    INTERNAL_FAULT = "internal-fault", Error,
        "Balise failed on this file through a fault of its own. Nothing is known of the file; the \
         others are not affected.";
    UNREADABLE_FILE = "unreadable-file", Error,
        "A source file cannot be read, or is over the limit of 64 MB.";
}

/// Applies a `balise.toml` that stands in `folder`.
pub fn apply_toml(
    text: &str,
    folder: &Path,
    settings: &mut Settings,
) -> Vec<Diagnostic<TextRange>> {
    let (table, errors) = DeTable::parse_recoverable(text);
    let unparsed =
        errors.first().map(|error| invalid(error.span().unwrap_or(0..0), error.message()));
    let mut faults: Vec<_> = unparsed.into_iter().collect();
    for (key, value) in table.get_ref() {
        match KEYS.iter().find(|(name, _)| *name == key.get_ref()) {
            Some((_, apply)) => {
                faults.extend(apply(value, folder, settings).err().map(|fault| *fault))
            }
            None if key.get_ref() == MODELS => faults.extend(read_models(value, folder, settings)),
            None => {
                let known = KEYS.iter().map(|(name, _)| *name).chain([MODELS]);
                faults.push(unknown_key(key.get_ref(), key.span(), known));
            }
        }
    }
    if settings.min_int > 0 || settings.max_int < 1 {
        let key = table.get_ref().keys().find(|key| key.get_ref().ends_with("int"));
        faults.push(invalid(
            key.map_or(0..0, Spanned::span),
            "MININT must be at most 0, and MAXINT at least 1",
        ));
        (settings.min_int, settings.max_int) =
            (Settings::default().min_int, Settings::default().max_int);
    }
    faults
}

/// Applies Atelier B's resource file, whose lines read `ATB*TOOL*Name:value`.
pub fn apply_resources(text: &str, settings: &mut Settings) -> Vec<Diagnostic<TextRange>> {
    let (mut faults, mut start) = (Vec::new(), 0);
    for line in text.split_inclusive(['\n', '\r']) {
        let span = start..start + line.trim_end().len();
        start += line.len();
        let Some((key, value)) =
            line.trim().strip_prefix("ATB*").and_then(|entry| entry.split_once(':'))
        else {
            continue;
        };
        let (key, value) = (key.trim(), value.trim());
        match (key.rsplit('*').next(), value.parse::<i64>()) {
            (Some("MAXINT_value"), Ok(bound @ 1..)) => settings.max_int = bound,
            (Some("MININT_value"), Ok(bound @ ..=0)) => settings.min_int = bound,
            (Some(name @ ("MAXINT_value" | "MININT_value")), _) => {
                faults.push(invalid(
                    span,
                    &format!("`{name}` must be an integer of 64 bits, of the right sign"),
                ));
            }
            _ => drop(settings.resources.insert(key.to_owned(), value.to_owned())),
        }
    }
    faults
}

/// The faults of a settings file, if the path names one.
pub fn faults(path: &Path, text: &str) -> Option<Vec<Diagnostic<TextRange>>> {
    if path.ends_with(FILE_NAME) {
        Some(apply_toml(text, path.parent()?, &mut Settings::default()))
    } else {
        path.ends_with("bdp/AtelierB").then(|| apply_resources(text, &mut Settings::default()))
    }
}

/// The path without `.` and `..`, by its text alone.
pub fn normalise(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir => drop(normal.pop()),
            part => normal.push(part),
        }
    }
    normal
}

type Entry<'t> = Spanned<DeValue<'t>>;
type Read<T> = Result<T, Box<Diagnostic<TextRange>>>;
type Apply<To = Settings> = fn(&Entry<'_>, &Path, &mut To) -> Read<()>;

const DIALECTS: &[(&str, Dialect)] = &[("atelier-b", Dialect::AtelierB), ("prob", Dialect::Prob)];
const LEVELS: &[(&str, Option<Severity>)] = &[
    ("error", Some(Severity::Error)),
    ("warning", Some(Severity::Warning)),
    ("info", Some(Severity::Info)),
    ("hint", Some(Severity::Hint)),
    ("off", None),
];

const KEYS: &[(&str, Apply)] = &[
    ("dialect", |value, _, settings| {
        choice(value, DIALECTS).map(|dialect| settings.dialect = dialect)
    }),
    ("maxint", |value, _, settings| integer(value).map(|bound| settings.max_int = bound)),
    ("minint", |value, _, settings| integer(value).map(|bound| settings.min_int = bound)),
    ("search-paths", |value, folder, settings| {
        paths(value, folder).map(|paths| settings.search_paths = paths)
    }),
    ("root", |value, folder, settings| path(value, folder).map(|root| settings.root = Some(root))),
    ("requirements", |value, folder, settings| {
        paths(value, folder).map(|paths| settings.requirements = paths)
    }),
    ("abstract", |value, _, settings| names(value, &mut settings.abstracted)),
    ("deadlock-freedom", |value, _, settings| {
        boolean(value).map(|wanted| settings.deadlock_freedom = wanted)
    }),
    ("default-set-size", |value, _, settings| {
        size(value).map(|size| settings.default_set_size = size)
    }),
    ("set-sizes", |value, _, settings| each(value, size, &mut settings.set_sizes)),
    ("diagnostics", |value, _, settings| {
        each(value, |level| choice(level, LEVELS), &mut settings.levels)
    }),
    ("atelier-b", |value, _, settings| {
        each(
            value,
            |on| boolean(on).map(|on| on.to_string().to_uppercase()),
            &mut settings.switches,
        )
    }),
];

const MODELS: &str = "models";
const MODEL_KEYS: &[(&str, Apply<ModelSettings>)] = &[
    ("root", |value, folder, model| path(value, folder).map(|root| model.root = Some(root))),
    ("requirements", |value, folder, model| {
        paths(value, folder).map(|paths| model.requirements = paths)
    }),
    ("abstract", |value, _, model| names(value, &mut model.abstracted)),
];

/// Any fault here is an error, even an unknown key, since the rest of the table would be another
/// model. The model is kept, so that it is refused and not passed over.
fn read_models(
    tables: &Entry<'_>,
    folder: &Path,
    settings: &mut Settings,
) -> Vec<Diagnostic<TextRange>> {
    let Some(tables) = tables.get_ref().as_table() else {
        return vec![*expected(tables, "a table for each model, such as `[models.safety]`")];
    };
    let mut faults = Vec::new();
    for (name, table) in tables {
        let Some(entries) = table.get_ref().as_table() else {
            faults.push(*expected(table, "a table"));
            continue;
        };
        let (mut model, mut errors) = (ModelSettings::default(), Vec::new());
        for (key, value) in entries {
            match MODEL_KEYS.iter().find(|(name, _)| *name == key.get_ref()) {
                Some((_, apply)) => errors.extend(apply(value, folder, &mut model).err()),
                None => {
                    let known = MODEL_KEYS.iter().map(|(name, _)| *name);
                    let unknown = unknown_key(key.get_ref(), key.span(), known);
                    let (code, severity) = (INVALID_SETTING.code, Severity::Error);
                    errors.push(Box::new(Diagnostic { code, severity, ..unknown }));
                }
            }
        }
        if !errors.is_empty() {
            faults.extend(errors.into_iter().map(|error| *error));
        } else if model.root.is_none() && model.requirements.is_empty() {
            faults.push(invalid(name.span(), "a model needs a `root`, `requirements` or both"));
        }
        settings.models.insert(name.to_string(), model);
    }
    faults
}

fn names(value: &Entry<'_>, into: &mut BTreeSet<String>) -> Read<()> {
    for name in list(value)? {
        into.insert(string(name)?.to_owned());
    }
    Ok(())
}

fn each<T>(
    table: &Entry<'_>,
    read: impl Fn(&Entry<'_>) -> Read<T>,
    into: &mut impl Extend<(String, T)>,
) -> Read<()> {
    let entries = table.get_ref().as_table().ok_or_else(|| expected(table, "a table"))?;
    let results = entries
        .iter()
        .map(|(key, value)| read(value).map(|value| into.extend([(key.to_string(), value)])));
    results.collect::<Vec<_>>().into_iter().collect()
}

fn choice<T: Copy>(value: &Entry<'_>, choices: &[(&str, T)]) -> Read<T> {
    let chosen = choices.iter().find(|(name, _)| Some(*name) == value.get_ref().as_str());
    let names =
        || choices.iter().map(|(name, _)| format!("\"{name}\"")).collect::<Vec<_>>().join(", ");
    chosen.map(|(_, choice)| *choice).ok_or_else(|| expected(value, &format!("one of {}", names())))
}

fn integer(value: &Entry<'_>) -> Read<i64> {
    let number =
        value.get_ref().as_integer().and_then(|n| i64::from_str_radix(n.as_str(), n.radix()).ok());
    number.ok_or_else(|| expected(value, "an integer of 64 bits"))
}

fn size(value: &Entry<'_>) -> Read<u32> {
    u32::try_from(integer(value)?)
        .ok()
        .filter(|size| *size > 0)
        .ok_or_else(|| expected(value, "a size of 1 or more"))
}

fn boolean(value: &Entry<'_>) -> Read<bool> {
    value.get_ref().as_bool().ok_or_else(|| expected(value, "true or false"))
}

fn string<'v>(value: &'v Entry<'_>) -> Read<&'v str> {
    value.get_ref().as_str().ok_or_else(|| expected(value, "a string"))
}

fn list<'v, 't>(value: &'v Entry<'t>) -> Read<&'v [Entry<'t>]> {
    value
        .get_ref()
        .as_array()
        .map(|array| &array[..])
        .ok_or_else(|| expected(value, "a list of strings"))
}

fn path(value: &Entry<'_>, folder: &Path) -> Read<PathBuf> {
    Ok(normalise(&folder.join(string(value)?)))
}

fn paths(value: &Entry<'_>, folder: &Path) -> Read<Vec<PathBuf>> {
    list(value)?.iter().map(|entry| path(entry, folder)).collect()
}

fn expected(value: &Entry<'_>, what: &str) -> Box<Diagnostic<TextRange>> {
    Box::new(invalid(value.span(), &format!("expected {what}")))
}

fn unknown_key(
    key: &str,
    span: Range<usize>,
    known: impl Iterator<Item = &'static str>,
) -> Diagnostic<TextRange> {
    let nearest = known.min_by_key(|name| strsim::levenshtein(name, &key.to_lowercase()));
    Diagnostic::new(&UNKNOWN_SETTING, range(span), format!("unknown setting `{key}`"))
        .with_help(format!("the nearest setting is `{}`", nearest.unwrap_or_default()))
}

fn invalid(span: Range<usize>, message: &str) -> Diagnostic<TextRange> {
    Diagnostic::new(&INVALID_SETTING, range(span), message)
}

fn range(span: Range<usize>) -> TextRange {
    TextRange::new(TextSize::new(span.start as u32), TextSize::new(span.end as u32))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> (Settings, Vec<String>) {
        let mut settings = Settings::default();
        let faults = apply_toml(text, Path::new("/line/a"), &mut settings);
        (
            settings,
            faults
                .iter()
                .map(|fault| format!("{}: {}", &text[fault.place], fault.message))
                .collect(),
        )
    }

    /// Users have stored files like this one: it must read the same in every release.
    #[test]
    fn every_setting_is_read() {
        let (settings, faults) = read(
            "dialect = 'prob'\nmaxint = 0x7f\nminint = -1_28\nsearch-paths = ['../lib']\nroot = \
             'Main_i.imp'\nrequirements = ['safe.hll']\nabstract = ['Radio']\ndeadlock-freedom = \
             true\ndefault-set-size = 4\n[set-sizes]\nBLOCK = 5\n[diagnostics]\nunknown-setting = \
             'off'\n[atelier-b]\nAllow_PRE = true\n",
        );
        assert_eq!(faults, [""; 0]);
        let expected = Settings {
            dialect: Dialect::Prob,
            max_int: 127,
            min_int: -128,
            search_paths: vec!["/line/lib".into()],
            set_sizes: [("BLOCK".into(), 5)].into(),
            default_set_size: 4,
            root: Some("/line/a/Main_i.imp".into()),
            requirements: vec!["/line/a/safe.hll".into()],
            models: [].into(),
            abstracted: ["Radio".into()].into(),
            deadlock_freedom: true,
            levels: [("unknown-setting".into(), None)].into(),
            switches: [("Allow_PRE".into(), "TRUE".into())].into(),
            resources: [].into(),
        };
        assert_eq!(settings, expected);
        assert_eq!(settings.switch("Allow_PRE"), Some(true));
    }

    #[test]
    fn a_faulty_entry_leaves_the_others() {
        let (settings, faults) =
            read("dialect = 'probe'\nmaxint = 9\nrooot = 'x'\n[set-sizes]\nA = 0\nB = 2\n");
        assert_eq!((settings.max_int, settings.set_sizes["B"]), (9, 2));
        let wanted = [
            "'probe': expected one of \"atelier-b\", \"prob\"",
            "rooot: unknown setting `rooot`",
            "0: expected a size of 1 or more",
        ];
        assert_eq!(faults, wanted);
    }

    #[test]
    fn resources_give_bounds_and_switches() {
        let mut settings = Settings::default();
        let text =
            "ATB*BCOMP*MAXINT_value: 255\r\nATB*BCOMP*Allow_PRE:TRUE\r\nATB*BCOMP*MININT_value:low";
        let faults = apply_resources(text, &mut settings);
        assert_eq!((settings.max_int, settings.switch("Allow_PRE")), (255, Some(true)));
        assert_eq!(&text[faults[0].place], "ATB*BCOMP*MININT_value:low");
    }
}
