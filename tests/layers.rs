//! The rules on which module may use which. Cargo enforces those between crates.

use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};

use crate::support::root;

/// The modules of `analysis`. Each may use only those before it.
const LAYERS: &[&str] = &[
    "base",
    "project",
    "b",
    "hll",
    "obligations",
    "translate",
    "requirements",
    "findings",
    "validate",
    "verify",
    "tools",
    "ide",
];

/// A path in `file`, which is part of the top-level module `from`, that starts at the top-level
/// item `to`.
#[derive(Debug)]
struct Use {
    file: String,
    from: String,
    to: String,
}

#[test]
fn each_layer_of_analysis_uses_only_those_before_it() {
    let rank = |module: &str| LAYERS.iter().position(|layer| *layer == module);
    let mut faults = Vec::new();
    for Use { file, from, to } in uses("analysis") {
        // It is compiled for tests only, and gathers the diagnostics of every layer.
        if from == "catalogue" {
            continue;
        }
        let own = rank(&from).unwrap_or_else(|| panic!("{file} is in no layer"));
        // Any other name at the root is one of `base`, as the next test shows.
        if rank(&to).is_some_and(|used| used > own) {
            faults.push(format!("{file} uses `{to}`"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_root_of_analysis_gives_no_way_around_the_layers() {
    let text = std::fs::read_to_string(root().join("analysis/src/lib.rs")).unwrap();
    for line in text.lines() {
        let Some(path) = line.trim_start_matches("pub ").strip_prefix("use ") else { continue };
        assert!(!LAYERS[1..].iter().any(|layer| path.starts_with(&format!("{layer}::"))), "{line}");
    }
}

#[test]
fn nothing_in_the_server_uses_the_command_line_or_the_language_server() {
    let mut faults = uses("server");
    faults.retain(|it| ["cli", "lsp"].contains(&it.to.as_str()) && it.from != it.to);
    // It is compiled for tests only, and generates the schemas of all the formats.
    faults.retain(|it| it.from != "schemas");
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn every_form_of_path_is_found_and_tests_are_passed_over() {
    let text = "
        use crate::{first::{a, b}, second};
        // crate::comment
        fn f() { format!(\"crate::string {}\", crate::third::c()); super::sibling(); }
        mod inner { use super::super::super::fourth::d; use super::super::sibling; }
        use super::super::fifth;
        mod tests { use crate::anything; }";
    let mut found = Vec::new();
    top_level_names(text.parse().unwrap(), 2, &mut found);
    assert_eq!(found, ["first", "second", "third", "fourth", "fifth"]);
}

/// The uses in a crate, outside its root file and its tests.
fn uses(package: &str) -> Vec<Use> {
    let source = root().join(package).join("src");
    let mut uses = Vec::new();
    for entry in ignore::Walk::new(&source) {
        let path = entry.unwrap().into_path();
        if path.extension().is_none_or(|extension| extension != "rs") {
            continue;
        }
        let file = path.strip_prefix(&source).unwrap();
        let module = module_path(file);
        if module.is_empty() || module.iter().any(|name| name == "tests") {
            continue;
        }
        let mut names = Vec::new();
        let tokens = std::fs::read_to_string(&path).unwrap().parse().unwrap();
        top_level_names(tokens, module.len(), &mut names);
        for to in names {
            uses.push(Use { file: file.display().to_string(), from: module[0].clone(), to });
        }
    }
    assert!(!uses.is_empty());
    uses
}

fn module_path(file: &Path) -> Vec<String> {
    let stem = file.with_extension("");
    let mut names: Vec<String> = stem.iter().map(|name| name.to_str().unwrap().into()).collect();
    let is_root = names == ["lib"] || names == ["main"];
    names.pop_if(|last| is_root || last == "mod");
    names
}

/// Finds what follows `crate::`, or as many `super::` as lead from a module at this depth to the
/// root.
fn top_level_names(tokens: TokenStream, depth: usize, found: &mut Vec<String>) {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let is = |index: usize, text: &str| match tokens.get(index) {
        Some(TokenTree::Group(_)) | None => false,
        Some(token) => token.to_string() == text,
    };
    let mut climbed = 0;
    for (index, token) in tokens.iter().enumerate() {
        if let TokenTree::Group(group) = token {
            let is_module = index >= 2 && is(index - 2, "mod");
            if !(is_module && is(index - 1, "tests")) {
                top_level_names(group.stream(), depth + usize::from(is_module), found);
            }
        }
        if is(index, "super") {
            climbed += 1;
        } else if !is(index, ":") {
            climbed = 0;
        }
        let is_root = is(index, "crate") || is(index, "super") && climbed == depth;
        if is_root && is(index + 1, ":") {
            found.extend(first_segments(&tokens[index + 3]));
        }
    }
}

/// `a` of `a`, or `a` and `c` of `{a::b, c}`.
fn first_segments(token: &TokenTree) -> Vec<String> {
    let TokenTree::Group(group) = token else { return vec![token.to_string()] };
    let tokens: Vec<TokenTree> = group.stream().into_iter().collect();
    let paths = tokens.split(|token| token.to_string() == ",");
    paths.filter_map(|path| path.first()).flat_map(first_segments).collect()
}
