//! Output files replace nothing of the user's, and appear whole.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::PathBuf;
use std::process::Command;

use crate::support::{Run, Scratch};

const PROJECT: &str = r#"
//- Lamp.mch
MACHINE Lamp VARIABLES lit INVARIANT lit : BOOL INITIALISATION lit := FALSE OPERATIONS flip = lit := bool(lit = FALSE) END
//- rules.hll
Inputs: bool on; Proof Obligations: on;
//- balise.toml
dialect = "atelier-b"
//- bdp/AtelierB
ATB*ATB*Encoding:UTF-8
//- bdp/Lamp.pog
<Proof_Obligations version="1.0"><Define name="B definitions"/></Proof_Obligations>
//- Sizes.def
DEFINITIONS size == 3
//- .elsewhere/Context.EVENTB
context Context end
//- .elsewhere/stored.json
MACHINE Linked END
"#;

/// Each command that writes, with a name for its output.
const WRITERS: [(&str, &str); 8] = [
    ("translate Lamp.mch -o", "out.hll"),
    ("obligations Lamp.mch --emit pog -o", "out.pog"),
    ("obligations Lamp.mch --emit smtlib -o", "out.smt2"),
    ("diagram Lamp.mch -o", "out.dot"),
    ("report Lamp.mch -o", "out.html"),
    ("verify rules.hll --emit aiger -o", "out.aig"),
    ("verify rules.hll --trace", "out.json"),
    ("simulate rules.hll --trace", "out.csv"),
];

fn contents(scratch: &Scratch) -> BTreeMap<PathBuf, Option<Vec<u8>>> {
    let entries =
        ignore::WalkBuilder::new(scratch.path("")).standard_filters(false).build().flatten();
    entries.map(|entry| (entry.path().to_owned(), fs::read(entry.path()).ok())).collect()
}

fn mode(scratch: &Scratch, name: &str) -> u32 {
    scratch.path(name).metadata().unwrap().permissions().mode() & 0o777
}

/// No file may change or appear, not even in the cache.
#[track_caller]
fn assert_refused(scratch: &Scratch, command: &str) {
    let (before, run) = (contents(scratch), scratch.run(command));
    assert_eq!((run.status, run.stdout.as_str()), (2, ""), "{command}");
    assert!(run.stderr.contains("cannot write"), "{command}: {}", run.stderr);
    assert!(contents(scratch) == before, "`{command}` changed a file");
}

#[test]
fn no_output_replaces_a_source_or_settings() {
    let scratch = Scratch::new(PROJECT);
    symlink(".elsewhere/stored.json", scratch.path("Linked.mch")).unwrap();
    symlink("bdp", scratch.path("folder")).unwrap();
    let files = "Lamp.mch rules.hll balise.toml bdp/AtelierB bdp/Lamp.pog Sizes.def .elsewhere/Context.EVENTB \
        .elsewhere/stored.json New.imp folder/../rules.hll folder/AtelierB";
    for (index, file) in files.split_whitespace().enumerate() {
        // A trace must have one of its own endings, so it reaches a source only through a link.
        let link = format!("link{index}.json");
        symlink(file, scratch.path(&link)).unwrap();
        for (command, _) in WRITERS {
            assert_refused(&scratch, &format!("{command} {link}"));
            if command.ends_with("-o") {
                assert_refused(&scratch, &format!("{command} {file}"));
            }
        }
    }
}

#[test]
fn no_output_replaces_an_input_that_balise_wrote() {
    let scratch = Scratch::new(PROJECT);
    for (command, file) in WRITERS {
        scratch.run(&format!("{command} {file}"));
    }
    assert_refused(&scratch, "simulate rules.hll --inputs out.csv --trace ./out.csv");
    assert_refused(&scratch, "obligations out.pog --emit pog -o bdp/../out.pog");
    assert_refused(&scratch, "verify out.hll --emit aiger -o out.hll");
}

#[test]
fn an_output_is_written_again_through_its_link_with_its_permissions() {
    for (command, file) in WRITERS {
        let (scratch, real) = (Scratch::new(PROJECT), format!(".elsewhere/{file}"));
        symlink(&real, scratch.path(file)).unwrap();
        let first = scratch.run(&format!("{command} {file}"));
        assert!(first.status < 2, "{command}: {}", first.stderr);
        assert_eq!(mode(&scratch, &real), mode(&scratch, "Lamp.mch"), "{command}");

        let old = [fs::read(scratch.path(&real)).unwrap(), b"stale".to_vec()].concat();
        scratch.write(&real, &old);
        fs::set_permissions(scratch.path(&real), Permissions::from_mode(0o640)).unwrap();
        fs::hard_link(scratch.path(&real), scratch.path("old")).unwrap();
        assert_eq!(scratch.run(&format!("{command} {file}")).status, first.status, "{command}");
        assert!(!fs::read(scratch.path(&real)).unwrap().ends_with(b"stale"), "{command}");
        assert!(scratch.path(file).is_symlink() && mode(&scratch, &real) == 0o640, "{command}");
        assert_eq!(fs::read(scratch.path("old")).unwrap(), old, "`{command}` wrote in place");
    }
}

#[test]
fn standard_output_and_pipes_are_written_directly() {
    let scratch = Scratch::new(PROJECT);
    let diagram = scratch.run("diagram Lamp.mch").stdout;
    assert_eq!(scratch.run("diagram Lamp.mch -o /dev/stdout").stdout, diagram);

    let script = r#"echo first > log; "$0" diagram Lamp.mch -o /dev/stdout >> log; cat log
        mkfifo pipe; cat pipe & "$0" diagram Lamp.mch -o pipe; wait; test -p pipe"#;
    let run = Run::of(Command::new("sh").current_dir(scratch.path("")).args([
        "-c",
        script,
        env!("CARGO_BIN_EXE_balise"),
    ]));
    assert_eq!((run.status, run.stdout), (0, format!("first\n{diagram}{diagram}")));
}
