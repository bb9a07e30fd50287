//! The plugin in real, headless Neovim. The scripts are under `nvim/`.

use std::path::Path;
use std::process::Command;

use crate::support::{Run, Scratch, root};

fn neovim(scratch: &Scratch, script: &str, arguments: &[&str]) {
    let mut nvim = Command::new("nvim");
    nvim.current_dir(scratch.path("")).env("BALISE_CACHE_DIR", scratch.path(".cache"));
    nvim.env("XDG_STATE_HOME", scratch.path(".state"))
        .env("BALISE", env!("CARGO_BIN_EXE_balise"))
        .env("BALISE_ROOT", root());
    let run = Run::of(
        nvim.args(["--clean", "--headless", "-n", "-l"])
            .arg(root().join("tests/nvim").join(script))
            .args(arguments),
    );
    assert_eq!((run.status, run.stdout.as_str()), (0, "passed"), "{}", run.stderr);
}

#[test]
fn hover_and_hints_have_the_names_of_the_translation() {
    neovim(&Scratch::example("trpl"), "versions.lua", &[]);
}

#[test]
fn hover_a_wrong_edit_and_its_undoing() {
    let arguments = [
        "TrainPositioning_i.imp",
        "v_absOnSegment := l_x",
        "v_absOnSegment := i_abs",
        "v_absOnSegment_1",
        "i_dep = ",
    ];
    neovim(&Scratch::example("trpl"), "edit.lua", &arguments);
}

#[test]
#[ignore = "needs the corpus"]
fn the_same_on_a_public_model() {
    let folder = Path::new(&std::env::var("BALISE_CORPUS").unwrap()).join("workbook/fuel_level");
    neovim(
        &Scratch::copy(&folder),
        "edit.lua",
        &["utils_i.imp", "rr := bb", "rr := aa", "rr_", "aa = "],
    );
}

#[test]
fn an_error_stays_when_its_file_is_opened_under_an_unusual_path() {
    let scratch = Scratch::new(
        "//- balise.toml
//- Sound.mch
MACHINE Sound END
//- Sécurité (v2)/Gate.mch
MACHINE Gate CONSTANTS width PROPERTIES width : NAT1 & width < height ASSERTIONS width > 0 END
",
    );
    neovim(&scratch, "paths.lua", &["Sound.mch", "Sécurité (v2)/Gate.mch"]);
}

#[test]
fn a_cycle_shows_in_the_code() {
    neovim(&Scratch::new(crate::cycles::COUNTER), "cycle.lua", &[]);
}

#[test]
fn starting_a_component() {
    let scratch = Scratch::new(
        "//- balise.toml
//- Gate.mch
MACHINE Gate CONSTANTS width PROPERTIES width : NAT1
VARIABLES open INVARIANT open : BOOL INITIALISATION open := FALSE END
//- Store.eventb
machine Store events event deliver any batch where @g1 batch : NAT end end
//- Store2.eventb
machine Store2 refines Store events event deliver extends deliver where @g2 batch < 5 end end
",
    );
    neovim(&scratch, "starting.lua", &[]);
}

#[test]
fn a_requirement_keeps_its_verdict_beside_a_trial() {
    neovim(&Scratch::example("trpl"), "verdicts.lua", &[]);
}

#[test]
fn the_log_opens_and_follows_the_setting() {
    let gate = "//- Gate.mch
MACHINE Gate CONSTANTS width PROPERTIES width : NAT1 ASSERTIONS width > 0 END
";
    neovim(&Scratch::new(gate), "log.lua", &[]);
}

#[test]
fn the_paths_of_a_requirement_know_the_b() {
    neovim(&Scratch::example("trpl"), "requirements.lua", &[]);
}

#[test]
fn open_views_follow_unsaved_edits() {
    let counter = "//- Counter.mch
MACHINE Counter CONCRETE_VARIABLES count INVARIANT count : 0..9 INITIALISATION count := 0
OPERATIONS enter = PRE count < 9 THEN count := count + 1 END END
//- Counter_i.imp
IMPLEMENTATION Counter_i
REFINES Counter
INITIALISATION count := 0
OPERATIONS

  enter = count := count + 2
END
";
    neovim(&Scratch::new(counter), "live.lua", &[]);
}

#[test]
fn translation_model_checking_and_health() {
    neovim(&Scratch::example("trpl"), "views.lua", &[]);
}

#[test]
fn requirements_have_signs_and_stand_in_the_list() {
    neovim(&Scratch::example("trpl"), "signs.lua", &[]);
}

#[test]
fn jumps_reuse_windows_and_views_follow_the_text() {
    neovim(&Scratch::example("trpl"), "windows.lua", &[]);
}

#[test]
fn queued_goals_are_not_running_and_can_be_cancelled() {
    let scratch = Scratch::new(
        "//- balise.toml
//- Empty.mch
//- Hard.mch
MACHINE Hard CONSTANTS aa, bb, cc PROPERTIES aa : NATURAL1 & bb : NATURAL1 & cc : NATURAL1
ASSERTIONS aa ** 3 + bb ** 3 /= cc ** 3; aa ** 4 + bb ** 4 /= cc ** 4; aa ** 5 + bb ** 5 /= cc ** 5
END
",
    );
    neovim(&scratch, "queued.lua", &[]);
}

#[test]
fn hover_definition_and_errors_in_system_models() {
    for (example, arguments) in [
        ("railground", ["M0.eventb", "path(route) ⊕", "ROUTE", "Routes.eventb"]),
        ("astd-trains", ["Level2.astd", "position))))", "TRAIN", "Free.mch"]),
        ("refsees-trains", ["M0.sys", "front_a + step <", "NATURAL", "M0.sys"]),
    ] {
        neovim(&Scratch::example(example), "system.lua", &arguments);
    }
}
