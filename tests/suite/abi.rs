//! The C functions: the state machine, and everything that an importer can get wrong.

use std::ptr::{null, null_mut};

use fmuloop_standard::TypedValue;

use crate::specimens::{specimen, specimen_of_kind};
use crate::support::exported::{described, instance};
use crate::support::importer::{DISCARD, ERROR, EventInfo, Functions, Guest, OK, call, must};
use crate::support::{assert_close, assert_mentions};

fn running(name: &str) -> Guest {
    let mut guest = specimen(name);
    guest.initialize();
    guest
}

#[track_caller]
fn assert_refused(mut guest: Guest, action: impl FnOnce(&mut Guest) -> i32, message: &str) {
    assert_eq!(action(&mut guest), ERROR);
    assert_mentions(guest.log(), &[message]);
}

#[test]
fn state_events_are_found_whatever_the_step() {
    // Bounces at 0.5, 1.0 and 1.25 s; the third leaves at 0.5 m/s.
    for steps in [1, 7, 1300] {
        let mut ball = running("Ball");
        (0..steps).for_each(|_| ball.step(1.3 / f64::from(steps)));
        assert_eq!(ball.get("bounces"), 3.0);
        assert_close(ball.get("height"), 0.5 * 0.05 - 4.0 * 0.05 * 0.05, 1e-10);
        assert_close(ball.get("der(height)"), 0.5 - 8.0 * 0.05, 1e-10);
    }
}

#[test]
fn endless_events_end_in_an_error() {
    assert_refused(
        running("Ball"),
        |ball| call!(ball, fmi2DoStep, 0.0, 2.0, 1),
        "without end at t = 1.",
    );
}

#[test]
fn all_five_types_and_arrays_travel_both_ways() {
    let mut tally = specimen("Tally");
    assert_eq!(
        [tally.try_set_text("prefix", "Σ"), tally.try_set_text("weights", "{10, 0.5}")],
        [OK; 2]
    );
    tally.initialize();
    tally.set("terms[2]", 4.0);
    tally.step(2.5);
    tally.set("enabled", 0.0);
    tally.step(0.5);
    assert_eq!(tally.read(&tally.variable("label")), TypedValue::String("Σ 35".into()));
    assert_eq!(tally.read(&tally.variable("weights")), TypedValue::String("[10.0, 0.5]".into()));
    assert_eq!(tally.get("mood"), 1.0);
}

#[test]
fn outputs_follow_each_change_during_initialization() {
    let mut tally = specimen("Tally");
    tally.enter();
    for term in [5.0, 7.0] {
        tally.set("terms[1]", term);
        assert_eq!([tally.get("total"), tally.get("total")], [term + 2.0; 2]);
    }
}

#[test]
fn only_tunable_parameters_change_once_time_has_moved() {
    let mut ball = running("Ball");
    ball.step(0.25);
    ball.set("restitution", 1.0);
    ball.set("gravity", 8.0);
    ball.step(0.75);
    assert_close(ball.get("height"), 1.0, 1e-10);
    assert_refused(
        ball,
        |ball| ball.try_set(&ball.variable("gravity"), 9.0),
        "gravity cannot change",
    );
}

#[test]
fn bad_values_are_refused_by_name() {
    for (model, name, value, message) in [
        ("Ball", "gravity", f64::NAN, "gravity cannot be NaN"),
        ("Ball", "gravity", -1.0, "gravity = -1.0 is below its minimum of 0.0"),
        ("Ball", "gravity", 101.0, "above its maximum"),
        ("Ball", "bounces", 1.0, "bounces is calculated"),
        ("Tally", "mood", 5.0, "mood = 5 is not one of 1 to 4"),
    ] {
        assert_refused(
            specimen(model),
            |guest| guest.try_set(&guest.variable(name), value),
            message,
        );
    }
    assert_refused(
        specimen("Tally"),
        |tally| tally.try_set_text("weights", "[1, x]"),
        "weights cannot be set: `x`",
    );
    assert_refused(
        specimen("Ball"),
        |ball| call!(ball, fmi2SetReal, &99, 1, &0.0),
        "value reference 99",
    );
    assert_refused(
        specimen("Ball"),
        |ball| call!(ball, fmi2GetInteger, &0, 1, &mut 0),
        "no Integer variable",
    );
}

#[test]
fn null_pointers_are_refused() {
    let calls: [fn(&mut Guest) -> i32; 9] = [
        |guest| call!(guest, fmi2GetReal, null(), 1, &mut 0.0),
        |guest| call!(guest, fmi2GetString, &1, 1, null_mut()),
        |guest| call!(guest, fmi2SetBoolean, &0, 1, null()),
        |guest| call!(guest, fmi2SetString, &1, 1, &null()),
        |guest| call!(guest, fmi2GetFMUstate, null_mut()),
        |guest| call!(guest, fmi2SetFMUstate, null_mut()),
        |guest| call!(guest, fmi2SerializedFMUstateSize, null_mut(), &mut 0),
        |guest| call!(guest, fmi2DeSerializeFMUstate, null(), 9, &mut null_mut()),
        |guest| call!(guest, fmi2GetRealStatus, 2, null_mut()),
    ];
    for call in calls {
        assert_refused(running("Tally"), call, "is a null pointer");
    }
    let tally = running("Tally");
    must!(tally, fmi2GetReal, null(), 0, null_mut());
}

#[test]
fn a_wrong_guid_gives_no_instance_and_calls_on_that_fail() {
    let mut description = specimen("Ball").description.clone();
    description.guid = "{8c4e810f-3df3-4a00-8276-176fa3c9f000}".into();
    let nothing = Guest::of_kind(Functions::linked(), &description, 1);
    assert!(nothing.handle.is_null());
    assert_mentions(nothing.log(), &["GUID {8c4e810f"]);
    assert_eq!([call!(nothing, fmi2DoStep, 0.0, 1.0, 1), call!(nothing, fmi2Reset)], [ERROR; 2]);
}

#[test]
fn calls_out_of_order_are_refused() {
    assert_refused(
        specimen("Ball"),
        |ball| call!(ball, fmi2DoStep, 0.0, 0.1, 1),
        "before Initialization Mode",
    );
    assert_refused(specimen("Ball"), |ball| call!(ball, fmi2ExitInitializationMode), "not allowed");
    assert_refused(
        running("Ball"),
        |ball| call!(ball, fmi2SetupExperiment, 0, 0.0, 0.0, 0, 0.0),
        "not allowed",
    );
    assert_refused(
        running("Ball"),
        |ball| call!(ball, fmi2SetTime, 1.0),
        "an instance for CoSimulation",
    );
    assert_refused(running("Ball"), |ball| call!(ball, fmi2CancelStep), "asynchronously");
    assert_refused(running("Ball"), |ball| call!(ball, fmi2DoStep, 0.0, 0.0, 1), "not positive");
    assert_refused(
        running("Ball"),
        |ball| call!(ball, fmi2DoStep, 0.2, 0.1, 1),
        "the model is at t = 0 s",
    );
    let ball = running("Ball");
    assert_eq!(call!(ball, fmi2GetRealStatus, 0, &mut 0.0), DISCARD);
    must!(ball, fmi2Terminate);
    assert_eq!(ball.get("height"), 1.0);
    assert_refused(ball, |ball| call!(ball, fmi2DoStep, 0.0, 0.1, 1), "is terminated");
}

#[test]
fn a_run_starts_at_its_start_time_and_may_not_pass_its_stop_time() {
    let tally = specimen("Tally");
    must!(tally, fmi2SetupExperiment, 0, 0.0, 100.5, 1, 102.5);
    must!(tally, fmi2EnterInitializationMode);
    must!(tally, fmi2ExitInitializationMode);
    must!(tally, fmi2DoStep, 100.5, 2.0 + 1e-13, 1);
    assert_eq!(tally.get("total"), 9.0);
    assert_refused(tally, |tally| call!(tally, fmi2DoStep, 102.5, 0.1, 1), "after the stop time");
}

#[test]
fn a_panic_or_a_nan_is_an_error_that_a_restore_undoes() {
    for (mood, message) in
        [(3.0, "the model panicked: out of patience"), (4.0, "total is NaN at t = 1 s")]
    {
        let mut tally = running("Tally");
        let saved = tally.save();
        tally.set("mood", mood);
        assert_eq!([(); 2].map(|()| call!(tally, fmi2DoStep, 0.0, 1.0, 1)), [ERROR; 2]);
        assert_mentions(tally.log(), &[message, "not allowed after an error"]);
        assert_eq!(tally.restore(&saved), OK);
        tally.step(1.0);
        assert_eq!(tally.get("total"), 6.0);
    }
}

#[test]
fn a_warning_is_escaped_and_logged_while_the_status_stays_ok() {
    let mut tally = running("Tally");
    tally.set("mood", 2.0);
    tally.step(1.0);
    assert_eq!(tally.log(), "100%% of ##1\n");
}

#[test]
fn a_saved_state_can_be_overwritten() {
    let (mut tally, mut state) = (running("Tally"), null_mut());
    must!(tally, fmi2GetFMUstate, &mut state);
    let first = state;
    tally.step(1.0);
    must!(tally, fmi2GetFMUstate, &mut state);
    tally.step(1.0);
    must!(tally, fmi2SetFMUstate, state);
    assert_eq!((state, tally.get("total")), (first, 6.0));
    assert_refused(
        running("Ball"),
        |ball| call!(ball, fmi2SetFMUstate, state),
        "saved from Tally, not from Ball",
    );
    must!(tally, fmi2FreeFMUstate, &mut state);
}

#[test]
fn a_foreign_truncated_or_altered_state_is_refused() {
    let saved = running("Tally").save();
    assert_refused(
        specimen("Ball"),
        |ball| ball.restore(&saved),
        "saved from Tally, not from Ball",
    );
    let mut tally = specimen("Tally");
    for at in 0..saved.len() {
        let mut altered = saved.clone();
        altered[at] ^= 0x10;
        assert_eq!([tally.restore(&saved[..at]), tally.restore(&altered)], [ERROR; 2], "byte {at}");
    }
    assert_mentions(tally.log(), &["not a saved state", "has format 19", "truncated or damaged"]);
}

#[test]
fn an_input_follows_its_derivatives_for_one_step() {
    let mut area = instance(described("Integrator"));
    area.initialize();
    area.set("u", 1.0);
    let references = [area.variable("u").reference; 2];
    must!(
        area,
        fmi2SetRealInputDerivatives,
        references.as_ptr(),
        2,
        [1, 2].as_ptr(),
        [2.0, 6.0].as_ptr()
    );
    let saved = area.save();
    for _ in 0..2 {
        // u = 1 + 2·t + 3·t², and then it holds.
        area.step(2.0);
        assert_close(area.get("y"), 2.0 + 4.0 + 8.0, 1e-12);
        area.step(1.0);
        assert_close(area.get("y"), 14.0 + 17.0, 1e-12);
        assert_eq!(area.restore(&saved), OK);
    }
    let of_output = |area: &mut Guest| {
        call!(area, fmi2SetRealInputDerivatives, &area.variable("y").reference, 1, &1, &1.0)
    };
    assert_refused(area, of_output, "y is not an input");
}

#[test]
fn an_event_reports_a_change_of_the_states_only_if_there_is_one() {
    let mut ball = specimen_of_kind("Ball", 0);
    assert_mentions(ball.description.to_xml(), &["reinit=\"true\""]);
    ball.initialize();
    for (time, height, has_changed) in [(0.25, 0.75, 0), (0.5, 0.0, 1)] {
        let (mut info, mut indicator) = (EventInfo::default(), 0.0);
        must!(ball, fmi2SetTime, time);
        must!(ball, fmi2SetContinuousStates, [height, -8.0 * time].as_ptr(), 2);
        must!(ball, fmi2GetEventIndicators, &mut indicator, 1);
        must!(ball, fmi2NewDiscreteStates, &mut info);
        assert_eq!(
            (info.flags, indicator > 0.0, indicator == 0.0),
            ([0, 0, 0, has_changed], height > 0.0, false)
        );
    }
}
