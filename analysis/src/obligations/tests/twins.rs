//! Each case is two projects. `«good¦bad»` marks where they differ: with the left text every
//! obligation is proved, and with the right one exactly the named group has a refuted goal.

use std::collections::BTreeSet;

use prover::Verdict;

use super::{obligations, verdict};
use crate::Settings;

#[track_caller]
fn check(refuted: &str, text: &str) {
    for (side, expected) in
        [(0, vec![]), (1, refuted.split(' ').map(|group| format!("{group} refuted")).collect())]
    {
        let pick = |(index, part): (usize, &str)| {
            part.split('¦').nth(index % 2 * side).unwrap_or_default().to_owned()
        };
        let text: String = text.split(['«', '»']).enumerate().map(pick).collect();
        let mut failed = BTreeSet::new();
        for obligation in obligations(
            &text,
            Settings { deadlock_freedom: text.contains("LIVE"), ..Settings::default() },
        ) {
            let group = obligation.id.rsplit_once('/').unwrap_or_default().0;
            failed.extend(match verdict(&obligation) {
                Verdict::Proved { .. } => None,
                Verdict::Refuted { .. } => Some(format!("{group} refuted")),
                Verdict::Unknown { reason } => {
                    Some(format!("{group} unknown: {} ({reason})", obligation.text()))
                }
            });
        }
        assert_eq!(failed, expected.into_iter().collect(), "in\n{text}");
    }
}

const COUNTER: &str = "
    MACHINE Counter(most) CONSTRAINTS most : 1..99 VARIABLES count INVARIANT count : 0..most
    INITIALISATION count := 0
    OPERATIONS
        up = PRE count < most THEN count := count + 1 END;
        clear = BEGIN count := 0 END;
        nn <-- read = BEGIN nn := count END
    END\n";

#[track_caller]
fn with_counter(refuted: &str, text: &str) {
    check(refuted, &format!("{COUNTER}{text}"));
}

#[test]
fn arguments_meet_the_constraints() {
    with_counter("User/INCLUDES/constraints", "MACHINE User INCLUDES Counter(«99¦100») END");
    check(
        "User/INCLUDES/constraints",
        "MACHINE Box(ITEM) VARIABLES held INVARIANT held : ITEM INITIALISATION held :: ITEM END
        MACHINE User INCLUDES Box(«1..1¦1..0») END",
    );
}

#[test]
fn each_instance_has_its_own_state_and_arguments() {
    with_counter(
        "User/step/precondition",
        "MACHINE User INCLUDES wide.Counter(9), slim.Counter(3)
        OPERATIONS step = PRE wide.count < 5 THEN «wide¦slim».up END END",
    );
}

#[test]
fn a_promoted_operation_keeps_the_invariant() {
    with_counter(
        "User/up/invariant",
        "MACHINE User INCLUDES Counter(9) PROMOTES «clear¦up» INVARIANT count < 5 END",
    );
}

#[test]
fn an_included_invariant_is_proved_where_it_is_written() {
    check(
        "Cell/put/invariant",
        "MACHINE Cell VARIABLES cell INVARIANT cell : 0..9 INITIALISATION cell := 0
        OPERATIONS put = BEGIN cell := «9¦10» END END
        MACHINE User INCLUDES Cell INVARIANT cell < 10 OPERATIONS fill = BEGIN put END END",
    );
}

#[test]
fn a_set_is_guessed_for_a_variable_that_nothing_glues() {
    check(
        "Log_r/note/refinement",
        "MACHINE Log VARIABLES notes INVARIANT notes <: NAT INITIALISATION notes :(notes <: NAT)
        OPERATIONS note(nn) = PRE nn : 0..3 THEN notes :(notes <: «0¦1»..3 & nn : notes) END END
        REFINEMENT Log_r REFINES Log OPERATIONS note(nn) = skip END",
    );
}

#[test]
fn a_promoted_operation_refines() {
    with_counter(
        "Tally_i/up/precondition",
        "MACHINE Tally VARIABLES count INVARIANT count : 0..9 INITIALISATION count := 0
        OPERATIONS up = PRE count < 9 THEN count := count + 1 END END
        IMPLEMENTATION Tally_i REFINES Tally IMPORTS Counter(«9¦8») PROMOTES up END",
    );
}

#[test]
fn a_machine_included_at_two_levels_is_glued() {
    with_counter(
        "User_r/step/refinement",
        "MACHINE User INCLUDES Counter(9) OPERATIONS step = BEGIN clear END END
        REFINEMENT User_r REFINES User INCLUDES Counter(9)
        OPERATIONS step = BEGIN «clear; clear¦clear; up» END END",
    );
}

#[test]
fn an_includer_keeps_what_one_machine_says_of_another() {
    check(
        "Both/lower/invariant",
        "MACHINE Limit VARIABLES limit INVARIANT limit : 0..9 INITIALISATION limit := 9
        OPERATIONS put(nn) = PRE nn : 0..9 THEN limit := nn END END
        MACHINE Level USES Limit VARIABLES level INVARIANT level : 0..9 & level <= limit
        INITIALISATION level := 0 END
        MACHINE Both INCLUDES Limit, Level OPERATIONS lower = BEGIN put(«level¦0») END END",
    );
}

#[test]
fn what_an_import_sees_is_the_imported_instance() {
    check(
        "Main_i/run/refinement",
        "MACHINE Cell VARIABLES cell INVARIANT cell : 0..9 INITIALISATION cell := 0
        OPERATIONS put(nn) = PRE nn : 0..9 THEN cell := nn END END
        MACHINE Reader SEES Cell OPERATIONS nn <-- get = BEGIN nn := cell END END
        MACHINE Main OPERATIONS nn <-- run = BEGIN nn := 7 END END
        IMPLEMENTATION Main_i REFINES Main IMPORTS Reader, Cell
        OPERATIONS nn <-- run = BEGIN «put(7); nn <-- get¦nn <-- get; put(7)» END END",
    );
}

#[test]
fn a_guard_does_not_shelter_a_precondition_beside_it() {
    with_counter(
        "User/step/precondition",
        "MACHINE User INCLUDES Counter(9)
        OPERATIONS step = BEGIN SELECT count < 9 THEN «up END || skip¦skip END || up» END END",
    );
}

#[test]
fn an_operation_that_is_left_out_keeps_the_new_invariant() {
    check(
        "Dial_r/turn/invariant",
        "MACHINE Dial VARIABLES dial INVARIANT dial : 0..9 INITIALISATION dial := 0
        OPERATIONS turn = BEGIN dial := 5 END END
        REFINEMENT Dial_r REFINES Dial VARIABLES dial INVARIANT dial < «6¦5»
        INITIALISATION dial := 0 END",
    );
}

#[test]
fn a_choice_that_is_overwritten_is_not_taken_for_the_result() {
    check(
        "Pick_s/pick/refinement",
        "MACHINE Pick OPERATIONS nn <-- pick = BEGIN nn :: 0..9 END END
        REFINEMENT Pick_r REFINES Pick OPERATIONS nn <-- pick = BEGIN nn :: 0..1; nn := nn + 4 END
            END
        REFINEMENT Pick_s REFINES Pick_r OPERATIONS nn <-- pick = BEGIN nn := «5¦1» END END",
    );
}

#[test]
fn an_abstract_assertion_holds_only_behind_its_guard() {
    check(
        "Gate_r/pass/refinement",
        "MACHINE Gate OPERATIONS pass(nn) = PRE nn : 0..9 THEN SELECT nn > 5 THEN ASSERT nn > 5
            THEN skip END END END END
        REFINEMENT Gate_r REFINES Gate OPERATIONS pass(nn) = SELECT nn > «6¦4» THEN skip END END",
    );
}

#[test]
fn values_leave_room_for_the_abstract_constants() {
    check(
        "Sizes_i/VALUES/values",
        "MACHINE Sizes CONSTANTS small, large ABSTRACT_CONSTANTS middle
        PROPERTIES small : 0..9 & large : 0..9 & middle : 0..9 & small < middle & middle < large END
        IMPLEMENTATION Sizes_i REFINES Sizes VALUES small = 1; large = «3¦2» END",
    );
}

#[test]
fn a_deferred_set_takes_its_value() {
    let text = "MACHINE Slots SETS SLOT CONSTANTS home PROPERTIES home : SLOT
        OPERATIONS slot <-- pick = BEGIN slot :: SLOT END END
        IMPLEMENTATION Slots_i REFINES Slots VALUES SLOT = 1..4; home = HOME
        OPERATIONS slot <-- pick = BEGIN slot := PICK END END";
    check("Slots_i/VALUES/values", &text.replace("HOME", "«4¦5»").replace("PICK", "1"));
    check("Slots_i/pick/refinement", &text.replace("HOME", "4").replace("PICK", "«1¦0»"));
}

#[test]
fn two_sets_of_one_name_are_kept_apart() {
    check(
        "User/ASSERTIONS/assertion",
        "MACHINE Far SETS ITEM CONSTANTS only PROPERTIES only : ITEM & ITEM = {only} END
        MACHINE Near SEES Far END
        MACHINE User SEES Near SETS ITEM CONSTANTS one, other
        PROPERTIES one : ITEM & other : ITEM «& one = other¦»
        ASSERTIONS one = other END",
    );
}

#[test]
fn a_local_specification_keeps_the_imported_invariant() {
    with_counter(
        "Main_i/wipe/invariant",
        "MACHINE Main END
        IMPLEMENTATION Main_i REFINES Main IMPORTS Counter(9)
        LOCAL_OPERATIONS wipe = BEGIN count :: 0..«9¦10» END OPERATIONS wipe = BEGIN clear END END",
    );
}

#[test]
fn a_local_operation_knows_the_types_but_not_the_invariant() {
    check(
        "Main_i/bump/well-definedness",
        "MACHINE Main END
        IMPLEMENTATION Main_i REFINES Main CONCRETE_VARIABLES hits, log
        INVARIANT hits : 0..3 & log : 0..3 --> BOOL
        INITIALISATION hits := 0; log := (0..3) * {FALSE}
        LOCAL_OPERATIONS bump = PRE hits < 3 THEN hits := hits + 1 || log(«0¦hits») := TRUE END
        OPERATIONS bump = BEGIN log(«0¦hits») := TRUE; hits := hits + 1 END END",
    );
}

#[test]
fn a_loop_forgets_what_its_calls_write() {
    with_counter(
        "Main_i/run/refinement",
        "MACHINE Main OPERATIONS nn <-- run = BEGIN nn := 1 END END
        IMPLEMENTATION Main_i REFINES Main IMPORTS Counter(9) OPERATIONS nn <-- run = VAR ii IN
            clear; up; ii := 0;
            WHILE ii < 3 DO «nn <-- read¦clear»; ii := ii + 1
            INVARIANT ii : 0..3 & count : 0..9 VARIANT 3 - ii END;
            nn <-- read
        END END",
    );
}

#[test]
fn a_loop_invariant_reads_the_state_before() {
    check(
        "Sum_i/add/loop-invariant",
        "MACHINE Sum CONCRETE_VARIABLES sum INVARIANT sum : 0..99 INITIALISATION sum := 0
        OPERATIONS add = PRE sum < 90 THEN sum := sum + 3 END END
        IMPLEMENTATION Sum_i REFINES Sum INITIALISATION sum := 0 OPERATIONS add = VAR ii IN ii := 0;
            WHILE ii < 3 DO sum := sum + «1¦2»; ii := ii + 1
            INVARIANT ii : 0..3 & sum = sum$0 + ii VARIANT 3 - ii END
        END END",
    );
}

#[test]
fn a_branch_guards_its_division() {
    check(
        "Ratio/ratio/well-definedness",
        "MACHINE Ratio OPERATIONS rr <-- ratio(nn) = PRE nn : 0..9 THEN
            IF nn «/=¦>=» 0 THEN rr := 9 / nn ELSE rr := 0 END
        END END",
    );
    check(
        "Ratio/PROPERTIES/well-definedness",
        "MACHINE Ratio CONSTANTS nn PROPERTIES nn : 0..9 & !ii.(ii : «1¦0»..nn => nn / ii >= 1)
            END",
    );
}

#[test]
fn a_field_is_written_alone() {
    check(
        "Lamp/light/invariant",
        "MACHINE Lamp VARIABLES lamp
        INVARIANT lamp : struct(watts : 0..9, lit : BOOL) & lamp'watts > 0
        INITIALISATION lamp := rec(watts : 1, lit : FALSE)
        OPERATIONS light = BEGIN «lamp'lit := TRUE¦lamp'watts := 0» END END",
    );
}

const BRIDGE: &str = "
    SYSTEM Bridge VARIABLES cars INVARIANT cars : 0..5 INITIALISATION cars := 0 EVENTS
        enter = SELECT cars < 5 THEN cars := cars + 1 END;
        leave = ANY some WHERE some : 1..cars THEN cars := cars - some END
    END
    REFINEMENT Bridge_r REFINES Bridge VARIABLES near, far
    INVARIANT near : 0..5 & far : 0..5 & cars = near + far VARIANT near
    INITIALISATION near, far := 0, 0 EVENTS
        enter = SELECT near + far < 5 THEN near := near + 1 END;
        cross = SELECT near > 0 THEN near, far := near - 1, far + 1 END;
        leave = SELECT far > 0 THEN WITNESS some = 1 THEN far := far - 1 END END
    END";

#[track_caller]
fn bridge(refuted: &str, good: &str, bad: &str) {
    assert!(BRIDGE.contains(good));
    check(refuted, &format!("{} /* LIVE */", BRIDGE.replacen(good, &format!("«{good}¦{bad}»"), 1)));
}

#[test]
fn an_event_strengthens_its_guard() {
    bridge("Bridge_r/enter/guard", "near + far < 5", "near < 5");
}

#[test]
fn a_witness_fixes_the_abstract_choice() {
    bridge("Bridge_r/leave/invariant", "some = 1", "some = far");
}

#[test]
fn a_new_event_refines_skip_and_converges() {
    bridge("Bridge_r/cross/invariant", "far + 1", "far");
    bridge("Bridge_r/cross/convergence", " VARIANT near", " VARIANT far");
    bridge("Bridge_r/cross/convergence", " VARIANT near", " VARIANT near - 2");
}

#[test]
fn a_refinement_adds_no_deadlock() {
    bridge("Bridge_r/EVENTS/deadlock-freedom", "far > 0", "far > 0 & far < 5");
    check(
        "Clock/EVENTS/deadlock-freedom",
        "SYSTEM Clock /* LIVE */ VARIABLES hour INVARIANT hour : 0..3 INITIALISATION hour := 0
        EVENTS
            tick = SELECT hour < 3 THEN hour := hour + 1 END;
            wrap = SELECT hour = «3¦2» THEN hour := 0 END
        END",
    );
}

#[test]
fn an_action_is_feasible() {
    check(
        "Clock/jump/feasibility",
        "SYSTEM Clock VARIABLES hour INVARIANT hour : 0..3 INITIALISATION hour := 0
        EVENTS jump = SELECT hour «<¦<=» 3 THEN hour :(hour : 0..3 & hour > hour$0) END END",
    );
    check(
        "Clock/INITIALISATION/feasibility",
        "SYSTEM Clock VARIABLES hour INVARIANT hour : 0..3 INITIALISATION hour :: 1..«1¦0» END",
    );
}

#[test]
fn a_merged_event_simulates_one_of_its_abstractions() {
    check(
        "Lift_r/move/simulation",
        "SYSTEM Lift VARIABLES level INVARIANT level : 0..3 INITIALISATION level := 0 EVENTS
            up = SELECT level < 3 THEN level := level + 1 END;
            down = SELECT level > 0 THEN level := level - 1 END
        END
        REFINEMENT Lift_r REFINES Lift VARIABLES level INITIALISATION level := 0 EVENTS
            move ref up, down = ANY next WHERE next : 0..3 & next - level : {-1, «1¦2»}
                THEN level := next END
        END",
    );
}

#[test]
fn an_event_parameter_stands_for_its_namesake() {
    check(
        "Bell_r/ring/guard",
        "SYSTEM Bell VARIABLES rung INVARIANT rung : BOOL INITIALISATION rung := FALSE
        EVENTS ring = ANY force WHERE force : 1..5 THEN rung := TRUE END END
        REFINEMENT Bell_r REFINES Bell VARIABLES rung INITIALISATION rung := FALSE
        EVENTS ring = ANY force WHERE force : «2¦0»..5 THEN rung := TRUE END END",
    );
}

#[test]
fn the_precondition_of_an_event_is_a_guard() {
    check(
        "Door_r/open/guard",
        "SYSTEM Door VARIABLES speed INVARIANT speed : 0..3 INITIALISATION speed := 0
        EVENTS open = BEGIN PRE speed = 0 THEN skip END END END
        REFINEMENT Door_r REFINES Door VARIABLES speed INITIALISATION speed := 0
        EVENTS open = SELECT speed < «1¦2» THEN skip END END",
    );
}

#[test]
fn a_literal_in_code_lies_in_int() {
    for (good, bad) in [("2147483647", "2147483648"), ("-2147483647", "-2147483649")] {
        check(
            "Sign_i/test/overflow",
            &format!(
                "MACHINE Sign OPERATIONS test = skip END
                IMPLEMENTATION Sign_i REFINES Sign
                OPERATIONS test = VAR big IN big := «{good}¦{bad}» END END"
            ),
        );
    }
}

#[test]
fn an_operation_that_is_left_out_keeps_the_included_invariant() {
    check(
        "Level_r/fill/invariant",
        "MACHINE Tank VARIABLES level INVARIANT level : 0..5 INITIALISATION level := 0 END
        MACHINE Level VARIABLES level INVARIANT level : 0..9 INITIALISATION level := 0
        OPERATIONS fill = BEGIN level := «5¦9» END END
        REFINEMENT Level_r REFINES Level INCLUDES Tank END",
    );
}

#[test]
fn a_local_operation_assumes_nothing_of_the_abstract_invariant() {
    check(
        "Gate_i/shut/assertion",
        "MACHINE Gate CONCRETE_CONSTANTS width PROPERTIES width : 0..9 VARIABLES gap
        INVARIANT gap : 0..9 & gap < 5 INITIALISATION gap := 0 OPERATIONS run = skip END
        IMPLEMENTATION Gate_i REFINES Gate VALUES width = 7
        LOCAL_OPERATIONS shut = skip OPERATIONS shut = ASSERT «width < 8¦gap < 5» THEN skip END;
        run = shut END",
    );
}
