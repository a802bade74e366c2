//! The truck's boilers under control: the driving cycle, the inverse model, the systems, the study.

mod plant;
mod seeded;

use fmuloop::{Algorithm, System};

use crate::support::findings::Findings;
use crate::support::{Sandbox, assert_close, assert_mentions, column, repository};

const GASES: [&str; 4] = ["egr_flow", "egr_temperature", "exhaust_flow", "exhaust_temperature"];
const LOW: [f64; 4] = [0.035, 623.15, 0.12, 543.15];
const CRUISE: [f64; 4] = [0.06, 693.15, 0.2, 593.15];
const HIGH: [f64; 4] = [0.09, 773.15, 0.33, 643.15];

fn under(model: &str, gases: [f64; 4]) -> System {
    let mut system = System::open(model).unwrap();
    for (name, value) in GASES.iter().zip(gases) {
        system.set(name, value).unwrap();
    }
    system
}

#[track_caller]
fn assert_within(actual: f64, expected: f64, share: f64) {
    assert_close(actual, expected, share * expected.abs());
}

#[test]
fn a_level_road_gives_the_three_tabulated_loads() {
    for (load, gases) in [(0.0, LOW), (0.5, CRUISE), (1.0, HIGH)] {
        let mut cycle = System::open("TruckCycle").unwrap();
        cycle.set("hill_deviation", 0.0).unwrap().set("traffic_deviation", 0.0).unwrap();
        let end = cycle.set("mean_load", load).unwrap().set_stop(10.0).unwrap().run().unwrap();
        for (name, value) in GASES.iter().zip(gases) {
            assert_within(end.last(name).unwrap(), value, 1e-12);
        }
    }
}

#[test]
fn the_load_has_the_mean_and_deviation_asked_for_and_depends_on_the_seed() {
    let [first, again, second] = [1, 1, 2].map(|seed| {
        let mut cycle = System::open("TruckCycle").unwrap();
        cycle.set("seed", seed).unwrap().set("hill_time", 7.3).unwrap();
        cycle.set("hill_deviation", 0.04).unwrap().set_step(10.0).unwrap().set_stop(2e4).unwrap();
        cycle.set_tolerance(1e-4).unwrap().run().unwrap().values("load").unwrap().to_vec()
    });
    assert!(first == again && first != second);
    let mean = |value: fn(&f64) -> f64| first.iter().map(value).sum::<f64>() / first.len() as f64;
    assert_close(mean(|load| *load), 0.5, 0.005);
    assert_within(mean(|load| (load - 0.5).powi(2)).sqrt(), f64::hypot(0.04, 0.03), 0.05);
}

#[test]
fn the_inverse_model_alone_brings_the_plant_to_a_new_set_point() {
    let mut system = System::open("rankine-inverse").unwrap();
    system.set("cycle.hill_deviation", 0.0).unwrap().set("cycle.traffic_deviation", 0.0).unwrap();
    system.set("pid.gain", 0.0).unwrap().set("setpoint.start_time", 10.0).unwrap();
    let run = system.set_stop(600.0).unwrap().run().unwrap();
    let superheat = run.values("plant.superheat").unwrap();
    assert_close(superheat[19], 30.0, 1e-3);
    assert_within(run.values("inverse.y").unwrap()[0], 0.0322, 0.02);
    assert_close(superheat[superheat.len() - 1], 40.0, 0.05);
}

#[test]
fn the_scheduled_loop_comes_to_rest_on_a_level_road_at_any_load() {
    for load in [0.0, 0.15, 0.4, 0.62, 1.0] {
        let mut system = System::open("rankine-scheduled").unwrap();
        system
            .set("cycle.hill_deviation", 0.0)
            .unwrap()
            .set("cycle.traffic_deviation", 0.0)
            .unwrap();
        system.set("cycle.mean_load", load).unwrap().set("setpoint.start_time", 10.0).unwrap();
        system.set_algorithm(Algorithm::GaussSeidel);
        let run = system.set_stop(600.0).unwrap().run().unwrap();
        for &superheat in &run.values("plant.superheat").unwrap()[1000..] {
            assert_close(superheat, 40.0, 0.05);
        }
    }
}

#[test]
fn with_the_gain_outside_the_integrator_it_is_the_schedules_slope_that_makes_the_loop_swing() {
    let mut system = System::open("rankine-scheduled").unwrap();
    system.set("cycle.hill_deviation", 0.0).unwrap().set("cycle.traffic_deviation", 0.0).unwrap();
    system
        .set("pid.gain_outside_integrator", true)
        .unwrap()
        .set("setpoint.start_time", 10.0)
        .unwrap();
    system.set_algorithm(Algorithm::GaussSeidel).set_stop(500.0).unwrap();
    // Both have the same gain at cruise. The second grows with the 1.5th power of the flow there.
    let tables = [
        "[[0.02, -2e-4, 30, 0], [0.044, -2e-4, 30, 0]]",
        "[[0.02, -0.875e-4, 30, 0], [0.044, -3.125e-4, 30, 0]]",
    ];
    let [flat, steep] = tables.map(|table| {
        let run = system.set("schedule.table", table).unwrap().run().unwrap();
        let errors =
            run.values("plant.superheat").unwrap()[700..].iter().map(|it| (it - 40.0).abs());
        errors.fold(0.0, f64::max)
    });
    assert!(flat < 0.05 && steep > 10.0, "{flat}, {steep}");
}

#[test]
fn a_table_replaces_the_cycle_for_the_plant_and_its_inverse() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "road.csv",
        "time,egr_flow.u,egr_temperature.u [degC],exhaust_flow.u,exhaust_temperature.u [degC]\n\
         0,0.09,500,0.33,370\n60,0.09,500,0.33,370\n",
    );
    for system in ["rankine-inverse", "rankine-adaptive"] {
        let csv = sandbox.ok(&["run", system, "--input", "road.csv", "--stop", "60", "-o", "-"]);
        for (flow, superheat) in
            column(&csv, "plant.pump_flow").into_iter().zip(column(&csv, "plant.superheat"))
        {
            assert_within(flow, 0.0558, 0.02);
            assert_close(superheat, 30.0, 0.01);
        }
    }
}

#[test]
fn nonsense_gets_a_message_with_the_parameter_and_the_cause() {
    let sandbox = Sandbox::new();
    for (model, settings, message) in [
        ("RankineEvaporator", &["cells=41"][..], "cells"),
        ("RankineEvaporator", &["compliance=1e-9"], "compliance (1e-9 kg/Pa) is too small"),
        ("RankineEvaporator", &["pump_slip=1e-6"], "leaves the pump no flow"),
        ("RankineEvaporator", &["egr_flow=0", "exhaust_flow=0"], "or set cold_start"),
        ("RankineEvaporator", &["cold_start=true", "throat_area=1e-8"], "boiler_pressure is"),
        ("RankineFeedforward", &["sample_time=10"], "sample_time (10 s) is longer than the walls"),
        ("RankineFeedforward", &["lower_limit=1"], "lower_limit (1) is above upper_limit"),
    ] {
        let mut arguments = vec!["run", model];
        arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
        let outcome = sandbox.run(&arguments);
        assert_ne!(outcome.status, 0, "{settings:?}");
        assert_mentions(outcome.stderr, &[message]);
    }
}

#[test]
fn the_study_meets_its_targets_and_the_systems_hold_its_bank() {
    let findings = Findings::of("rankine");
    let computed = |id: &str| findings.computed(id);
    assert!(computed("worst_model_fit") >= 90.0);
    for rival in ["scheduled", "bayesian", "adaptive"] {
        let error = computed(&format!("iae_{rival}"));
        assert!(computed("iae_inverse_low").max(computed("iae_inverse_high")) < error, "{rival}");
    }
    for case in ["inverse_low", "inverse_high"] {
        assert!(computed("iae_inverse") < computed(&format!("iae_{case}")), "{case}");
        assert_eq!(computed(&format!("wet_time_{case}")), 0.0);
    }
    assert_eq!(computed("total_wet_time_inverse"), 0.0);
    // The roads are hard enough for dryness to mean something.
    assert!(computed("parallel_total_wet_time_adaptive") > 0.0);
    // The rule leaves no factor of two to be gained, either way.
    for case in ["half", "double"] {
        assert!(
            computed("iae_scheduled") < computed(&format!("iae_scheduled_{case}_gain")),
            "{case}"
        );
    }
    // The parallel form is reported with its flaw.
    assert!(
        computed("parallel_total_wet_time_scheduled")
            > 10.0 * computed("total_wet_time_scheduled") + 1000.0
    );

    let bank = findings.attachment("bank.toml");
    let tables =
        Vec::from_iter(bank.trim().split("\n\n").map(|table| table.split_once('.').unwrap()));
    for (controller, component) in [
        ("scheduled", "schedule"),
        ("bayesian", "bank"),
        ("adaptive", "bank"),
        ("inverse", "schedule"),
    ] {
        let path = repository(&format!("models/systems/rankine-{controller}.toml"));
        let own = Vec::from_iter(
            tables.iter().filter(|(owner, _)| *owner == component).map(|table| table.1),
        );
        assert_eq!(own[0].lines().count(), 14 + 2);
        assert_mentions(std::fs::read_to_string(path).unwrap().replace('\r', ""), &own);
    }
}
