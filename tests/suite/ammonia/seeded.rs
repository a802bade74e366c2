//! Every ammonia system through random, ordinary changes of its conditions, equipment and step.

use std::collections::HashMap;

use fastrand::Rng;
use fmuloop::{Algorithm, Recording, Simulation, System};
use rayon::prelude::*;

use crate::support::{assert_close, assert_mentions};

/// Between rows, in s.
const INTERVAL: f64 = 10.0;

fn column<'a>(run: &'a Recording, name: &str) -> Option<&'a [f64]> {
    run.values(&format!("cycle.{name}")).ok()
}

/// The charge, and the energy of the cycle and of the room. The heat capacities are the defaults.
#[track_caller]
fn assert_balanced(run: &Recording, charge: f64, ambient: f64, leakiness: f64) {
    let own = run.names().filter_map(|name| name.strip_prefix("cycle."));
    let columns = HashMap::<_, _>::from_iter(own.map(|name| (name, column(run, name).unwrap())));
    // The flooded plant has no receiver.
    let at = |name: &str, row: usize| columns.get(name).map_or(0.0, |values| values[row]);
    let vessels = [
        ("evaporator_charge", "evaporating_temperature"),
        ("condenser_charge", "condensing_temperature"),
        ("receiver_charge", "receiver_temperature"),
    ];
    let last = run.times().len() - 1;
    for row in 0..=last {
        assert_close(vessels.iter().map(|(moles, _)| at(moles, row)).sum(), charge, 1e-6);
    }
    let integral = |rate: &dyn Fn(usize) -> f64| -> f64 {
        (0..last).map(|row| 0.5 * INTERVAL * (rate(row) + rate(row + 1))).sum()
    };
    let stored = |row| -> f64 {
        vessels.iter().map(|(moles, kelvin)| (77.92 * at(moles, row) + 1e5) * at(kelvin, row)).sum()
    };
    let tolerance = 1e-4 * integral(&|row| at("cooling_power", row));
    let into_cycle = integral(&|row| {
        at("cooling_power", row) + at("shaft_power", row) - at("rejected_heat", row)
    });
    assert_close(stored(last) - stored(0), into_cycle, tolerance);
    let room = |row| at("room_temperature", row);
    let into_room = integral(&|row| leakiness * (ambient - room(row)) - at("cooling_power", row));
    assert_close(2e6 * (room(last) - room(0)), into_room, tolerance);
}

fn try_once(name: &str, seed: u64) {
    let mut random = Rng::with_seed(seed);
    let mut system = System::open(name).unwrap();
    let mut start = Simulation::new(&system).unwrap();
    let mut shift = |variable: &str, reach: f64| {
        let value = start.get(variable).unwrap() + reach * (2.0 * random.f64() - 1.0);
        system.set(variable, value).unwrap();
        value
    };
    let ambient = shift("cycle.ambient_temperature", 10.0);
    let leakiness = shift("cycle.heat_loss_coefficient", 100.0);
    let charge = shift("cycle.charge", 1000.0);
    shift("thermostat.setpoint", 5.0);
    shift("cycle.condenser_conductance", 900.0);
    shift("cycle.evaporator_conductance", 800.0);
    shift("cycle.valve_capacity", 0.1);
    system.set("cycle.isentropic_efficiency", 1.0 - 0.15 * random.f64()).unwrap();
    let (algorithm, step) = [
        (Algorithm::Auto, INTERVAL),
        (Algorithm::GaussSeidel, INTERVAL),
        (Algorithm::Jacobi, 0.5 * INTERVAL),
    ][seed as usize % 3];
    system.set_algorithm(algorithm).set_step(step).unwrap();
    system.set_stop("90 min").unwrap().set_record_interval(INTERVAL).unwrap();

    println!("{name}, seed {seed}");
    let run = match system.run() {
        // No cycle can cool its outlet to 20.5 degC, or condense at 25 degC, against warmer air.
        Err(error)
            if name == "ammonia-outlet-temperature" && ambient > 293.65
                || name == "ammonia-high-pressure" && ambient > 298.15 =>
        {
            return assert_mentions(error, &["the condenser is"]);
        }
        outcome => outcome.unwrap(),
    };
    for (variable, low, high) in [
        ("room_temperature", 255.0, 280.0),
        ("discharge_temperature", 300.0, 520.0),
        ("low_pressure", 0.5e5, 4e5),
        ("high_pressure", 5e5, 25e5),
        ("condenser_level", 0.0, 0.5),
        ("evaporator_level", 0.0, 0.6),
        ("receiver_level", 0.0, 0.2),
        ("subcooling", -1e-9, 40.0),
        ("superheat", -1e-9, 40.0),
        ("outlet_vapour_fraction", 0.0, 1.0),
        ("valve_flow", 0.0, 3.0),
        ("shaft_power", -1e-3, 11e3),
    ] {
        // The flooded plant has neither.
        let is_optional = matches!(variable, "receiver_level" | "superheat");
        let values = column(&run, variable);
        assert!(values.is_some() || is_optional, "{name} does not record {variable}");
        for value in values.unwrap_or_default() {
            assert!((low..=high).contains(value), "{name}, seed {seed}: {variable} = {value}");
        }
    }
    let end = |variable| run.last(&format!("cycle.{variable}")).unwrap();
    let (cold, hot) = (end("evaporating_temperature"), end("condensing_temperature"));
    assert!(0.0 < end("cop") && end("cop") < cold / (hot - cold), "{name} beats Carnot");
    assert_balanced(&run, charge, ambient, leakiness);

    if algorithm == Algorithm::Auto {
        system.set_step("45 min").unwrap().set_record_interval("45 min").unwrap();
        let power = system.run().unwrap().last("cycle.shaft_power").unwrap();
        assert_close(power, end("shaft_power"), 1e-3 * power);
    }
}

#[test]
fn every_system_stays_physical_and_keeps_its_balances() {
    let names = fmuloop_models::SYSTEMS.iter().filter(|(name, _)| name.starts_with("ammonia"));
    let cases = Vec::from_iter(names.flat_map(|(name, _)| [name; 3]).zip(0..));
    assert_eq!(cases.len(), 3 * 11);
    cases.into_par_iter().for_each(|(name, seed)| try_once(name, seed));
}
