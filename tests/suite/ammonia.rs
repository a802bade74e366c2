//! The ammonia cycle, against its publication, thermodynamics and its own balances.

mod designs;
mod seeded;

use fmuloop::{Recording, System};
use fmuloop_models::ammonia::{Conditions, Equipment, Phase, Properties};

use crate::support::findings::Findings;
use crate::support::{assert_close, assert_mentions};

const MODELS: [&str; 2] = ["simple", "srk"];

/// The plant alone. SRK's liquid is lighter, so it gets less charge.
fn plant(properties: &str, settings: &[(&str, f64)]) -> System {
    let mut system = System::open("AmmoniaCycle").unwrap();
    system.set("properties", properties).unwrap();
    if properties == "srk" {
        system.set("charge", 16_000.0).unwrap();
    }
    for &(name, value) in settings {
        system.set(name, value).unwrap();
    }
    system
}

#[track_caller]
fn assert_physical(run: &Recording) {
    for (name, low, high) in [
        ("condenser_level", 0.0, 0.5),
        ("evaporator_level", 0.0, 0.6),
        ("subcooling", -1e-9, 60.0),
        ("outlet_vapour_fraction", 0.0, 1.0),
        ("compressor_flow", 0.0, 10.0),
        ("valve_flow", 0.0, 10.0),
        ("cop", 0.0, 50.0),
        ("low_pressure", 1e5, 12e5),
        ("high_pressure", 4e5, 20e5),
    ] {
        for value in run.values(name).unwrap() {
            assert!((low..=high).contains(value), "{name} = {value}");
        }
    }
}

#[test]
fn both_property_models_know_ammonias_normal_boiling_point() {
    // Handbook values: 239.82 K, 23.33 kJ/mol.
    for properties in [Properties::Simple, Properties::Srk] {
        let boiling = properties.saturation(239.82);
        assert_close(boiling.pressure, 101_325.0, 500.0);
        assert_close(boiling.latent_heat(), 23_330.0, 0.04 * 23_330.0);
    }
}

#[test]
fn both_property_models_obey_the_thermodynamic_identities() {
    for properties in [Properties::Simple, Properties::Srk] {
        for (phase, t, p) in [(Phase::Liquid, 295.0, 11e5), (Phase::Vapour, 305.0, 11e5)] {
            let state = properties.state(phase, t, p);
            let [colder, warmer] = [t - 0.005, t + 0.005].map(|t| properties.state(phase, t, p));
            assert_close((warmer.enthalpy - colder.enthalpy) / 0.01, state.heat_capacity, 1e-5);
            assert_close(t * (warmer.entropy - colder.entropy) / 0.01, state.heat_capacity, 1e-5);
        }
        // dh = T·ds + v·dp
        let [low, middle, high] =
            [-50.0, 0.0, 50.0].map(|change| properties.state(Phase::Vapour, 305.0, 11e5 + change));
        let work = high.enthalpy - low.enthalpy - 305.0 * (high.entropy - low.entropy);
        assert_close(work, 100.0 / middle.density, 1e-7);
    }
}

#[test]
fn the_plant_starts_at_rest() {
    let day = plant("simple", &[]).set_step("1 d").unwrap().run().unwrap();
    for name in day.names() {
        let values = day.values(name).unwrap();
        assert_close(values[1], values[0], 1e-3 * values[0].abs());
    }
    assert_close(day.last("cop").unwrap(), 20_000.0 / 3696.934, 1e-4);
}

#[test]
fn the_plant_settles_in_the_steady_cycle_with_liquid_or_vapour_at_the_outlet() {
    for (name, properties, charge) in
        [("simple", Properties::Simple, 21_201.44), ("srk", Properties::Srk, 16_000.0)]
    {
        for opening in [0.55, 0.75] {
            let mut system =
                plant(name, &[("valve_opening", opening), ("isentropic_efficiency", 0.9)]);
            let run = system.set_stop("20 d").unwrap().set_step("20 d").unwrap().run().unwrap();
            let end = |name| run.last(name).unwrap();
            let (vapour, excess) =
                (end("outlet_vapour_fraction"), end("condensing_temperature") - 293.15);
            assert_eq!(vapour > 0.0, opening > 0.7);
            let equipment = Equipment {
                properties,
                isentropic_efficiency: 0.9,
                condenser_conductance: 4558.111,
                evaporator_conductance: 4000.0,
                condenser_volume: 0.5,
                evaporator_volume: 0.6,
                valve_capacity: 0.592_855_1,
                charge,
            };
            let conditions = Conditions {
                ambient_temperature: 293.15,
                room_temperature: end("room_temperature"),
                heat_loss_coefficient: 666.6667,
            };
            let outlet = (excess / end("exit_temperature_difference")).ln() - vapour;
            let steady = equipment.steady_state(&conditions, 293.15 + excess, outlet).unwrap();
            assert_close(steady.power, 3696.934, 0.01);
            assert_close(steady.valve_opening, opening, 1e-6);
            assert_close(steady.needed_conductance, 4558.111, 1.0);
            assert_close(steady.evaporator_level, end("evaporator_level"), 1e-4);
        }
    }
}

#[test]
fn energy_and_charge_are_conserved_through_an_ambient_step() {
    let mut system = plant("simple", &[("ambient_temperature", 303.15), ("valve_opening", 0.4)]);
    let run = system.set_stop("20 min").unwrap().set_step(0.5).unwrap().run().unwrap();
    let (at, rows) = (|name, row: usize| run.values(name).unwrap()[row], run.times().len());
    let vessels = [
        ("condenser_level", "condensing_temperature", "high_pressure", 0.5),
        ("evaporator_level", "evaporating_temperature", "low_pressure", 0.6),
    ];
    let contents = |row| {
        vessels.map(|(level, temperature, pressure, volume)| {
            let [level, temperature, pressure] =
                [level, temperature, pressure].map(|name| at(name, row));
            let moles = 37_990.0 * level + (volume - level) * pressure / (8.314 * temperature);
            (moles, (77.92 * moles + 1e5) * temperature)
        })
    };
    let [before, after] = [0, rows - 1].map(contents);
    assert!(after[0].0 - before[0].0 > 10.0);
    assert_close(after[0].0 + after[1].0, 21_201.44, 1e-6);

    let net = |row| at("cooling_power", row) + at("shaft_power", row) - at("rejected_heat", row);
    let supplied: f64 = (1..rows).map(|row| 0.25 * (net(row - 1) + net(row))).sum();
    assert!(supplied > 1e6);
    assert_close(after[0].1 + after[1].1 - before[0].1 - before[1].1, supplied, 1e-5 * supplied);
}

#[test]
fn the_plant_stays_physical_through_ambient_steps() {
    for properties in MODELS {
        for ambient in [283.15, 303.15] {
            let mut system = plant(properties, &[("ambient_temperature", ambient)]);
            let run = system.set_stop("12 h").unwrap().run().unwrap();
            assert_physical(&run);
            assert!(run.last("condensing_temperature").unwrap() > ambient + 3.0);
        }
    }
}

#[test]
fn the_pressures_of_a_stopped_compressor_equalise_through_the_valve() {
    for properties in MODELS {
        let run = plant(properties, &[("compressor_power", 0.0)]).run().unwrap();
        assert_physical(&run);
        assert_close(run.last("low_pressure").unwrap(), run.last("high_pressure").unwrap(), 1.0);
        assert_close(run.last("cop").unwrap(), 0.0, 1e-3);
    }
}

#[test]
fn a_plant_that_is_shut_down_warms_to_the_air_and_starts_again() {
    for properties in MODELS {
        let mut system = plant(properties, &[("compressor_power", 0.0), ("valve_opening", 0.0)]);
        let run = system.set_step("10 min").unwrap().run().unwrap();
        assert_physical(&run);
        for name in ["room_temperature", "evaporating_temperature", "condensing_temperature"] {
            assert_close(run.last(name).unwrap(), 293.15, 1e-3);
        }

        let mut system = System::open("ammonia").unwrap();
        system.set("cycle.properties", properties).unwrap().set("cycle.charge", 16_000.0).unwrap();
        for name in ["room", "evaporating", "condensing"] {
            system.set(&format!("cycle.{name}_temperature"), 293.15).unwrap();
        }
        assert_close(system.run().unwrap().last("cycle.room_temperature").unwrap(), 263.15, 1e-3);
    }
}

#[test]
fn a_run_that_leaves_the_models_range_stops_and_names_the_state() {
    let (stopped, shut) = (("compressor_power", 0.0), ("valve_opening", 0.0));
    let cases: [(&[(&str, f64)], &str); 7] = [
        (
            &[stopped, ("initial_condenser_level", 0.02), ("charge", 12_000.0)],
            "the condenser is dry: condenser_charge",
        ),
        (&[shut], "the condenser is full: condenser_charge"),
        (&[shut, ("charge", 11_000.0)], "the evaporator is dry: evaporator_charge"),
        (&[stopped, ("evaporator_volume", 0.35)], "the evaporator is full: evaporator_charge"),
        (
            &[("condenser_conductance", 1.0), ("valve_opening", 0.2)],
            "condensing_temperature is too near the critical point",
        ),
        (&[("charge", 5e4)], "charge (50000 mol) must lie between"),
        (&[("initial_condenser_level", 0.5)], "initial_condenser_level (0.5 m3) must lie between"),
    ];
    for properties in MODELS {
        for (settings, message) in cases {
            assert_mentions(
                plant(properties, settings).run().map(drop).expect_err(message),
                &[message],
            );
        }
    }
}

#[test]
fn the_study_meets_its_targets() {
    let findings = Findings::of("ammonia");
    findings.assert_near("simple_design_power", 4565.0, 4.565, "calibrated");
    findings.assert_near("simple_operation_power", 4492.0, 4.492, "calibrated");
    findings.assert_near("srk_design_power", 4648.0, 0.003 * 4648.0, "calibrated");
    findings.assert_near("srk_operation_power", 4567.0, 0.003 * 4567.0, "calibrated");
    findings.assert_near("srk_design_subcooling", 0.0, 1e-9, "by-construction");
    findings.assert_near("srk_subcooling", 4.66, 0.1, "predicted");
    findings.assert_near("srk_saving", 1.74, 0.05, "predicted");
    findings.assert_near("condenser_level_worst_loss", 0.19, 0.02, "predicted");

    let ranking = [
        ("condenser_level", -8.21),
        ("evaporator_level", 7.48),
        ("outlet_temperature", 274.0),
        ("subcooling", -318.0),
        ("exit_difference", -274.0),
        ("valve", 1.0),
        ("high_pressure", -1.33e6),
        ("low_pressure", 0.0_f64),
    ];
    for (rank, (candidate, gain)) in (1..).zip(ranking) {
        assert_close(
            findings.computed(&format!("table4_{candidate}_gain")),
            gain,
            0.02 * gain.abs(),
        );
        let basis = if gain == 0.0 { "by-construction" } else { "predicted" };
        findings.assert_near(&format!("table4_{candidate}_rank"), rank.into(), 0.0, basis);
        assert_eq!(findings.basis(&format!("table4_{candidate}_span")), "not-reproduced");
    }
    for cell in
        ["high_pressure_d1", "high_pressure_d4", "outlet_temperature_d1", "outlet_temperature_d2"]
    {
        findings.assert_near(&format!("table9_{cell}_infeasible"), 1.0, 0.0, "predicted");
    }
    findings.assert_near("table9_high_pressure_d2", 43.0, 0.05 * 43.0, "predicted");

    for (structure, _) in ranking[..7].iter().chain(&[("srk_condenser_level", 0.0)]) {
        findings.assert_near(&format!("loop_{structure}_power_error"), 0.0, 0.1, "predicted");
    }
    findings.assert_near("loop_charge_drift", 0.0, 1e-6, "predicted");

    for table in [4, 8] {
        findings.assert_near(&format!("table{table}_valve_gain"), 1.0, 1e-9, "by-construction");
        assert_eq!(findings.basis(&format!("table{table}_low_pressure_gain")), "by-construction");
    }
    for candidate in ["high_pressure", "low_pressure", "outlet_temperature", "subcooling"] {
        assert_eq!(findings.basis(&format!("table8_{candidate}_shift_d1")), "predicted");
        assert_eq!(findings.basis(&format!("table8_{candidate}_shift_d2")), "calibrated");
    }

    // Table 2's words.
    let sensitivity = |design| findings.computed(&format!("table2_{design}_charge_sensitivity"));
    for design in ["fixed_restriction", "thermostatic_valve", "flooded_level"] {
        assert!(sensitivity(design) > 1.0, "{design}");
    }
    for design in ["flooded", "receiver", "open_receiver", "internal_exchanger"] {
        assert!(sensitivity(design) < 1e-3, "{design}");
    }
    let power = |design| findings.computed(&format!("table2_{design}_power"));
    assert!(power("flooded") < power("receiver") && power("receiver") < power("open_receiver"));
}
