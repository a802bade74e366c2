//! Every Rankine system through random, ordinary changes of its road, plant and step.

use fastrand::Rng;
use fmuloop::{Algorithm, System};
use rayon::prelude::*;

use crate::support::assert_close;

/// Between rows, in s.
const INTERVAL: f64 = 0.25;

fn try_once(controller: &str, seed: u64) {
    let mut random = Rng::with_seed(seed);
    let mut system = System::open(format!("rankine-{controller}")).unwrap();
    system.set("cycle.seed", random.i32(1..1000)).unwrap();
    system.set("plant.cells", random.i32(8..=14)).unwrap();
    for (name, low, high) in [
        ("cycle.mean_load", 0.2, 0.8),
        ("setpoint.start_time", 10.0, 40.0),
        ("setpoint.height", -10.0, 15.0),
        ("pid.gain", 0.7, 1.2),
        ("plant.throat_area", 6.5e-6, 8.5e-6),
        ("plant.temperature_lag", 1.0, 2.5),
        ("plant.condenser_pressure", 1e5, 1.5e5),
    ] {
        system.set(name, low + (high - low) * random.f64()).unwrap();
    }
    let (algorithm, step) = [
        (Algorithm::Auto, INTERVAL),
        (Algorithm::GaussSeidel, INTERVAL),
        (Algorithm::Jacobi, 0.125),
    ][seed as usize % 3];
    system.set_algorithm(algorithm).set_step(step).unwrap();
    system.set_stop(90.0).unwrap().set_record_interval(INTERVAL).unwrap();
    let locals = [
        "fluid_mass",
        "stored_energy",
        "boiler_pressure",
        "ambient_loss",
        "inlet_enthalpy",
        "outlet_enthalpy",
    ];
    let outlets = ["gas_outlet_temperature[1]", "gas_outlet_temperature[2]"];
    let others = ["superheat", "turbine_*", "pump_flow", "egr_*", "exhaust_*"];
    system
        .record(locals.iter().chain(&outlets).chain(&others).map(|name| format!("plant.{name}")))
        .unwrap();

    println!("{controller}, seed {seed}");
    let run = system.run().unwrap();
    let values = |name: &str| run.values(&format!("plant.{name}")).unwrap();
    for (name, low, high) in [
        ("superheat", 0.0, 100.0),
        ("boiler_pressure", 4e5, 35e5),
        ("pump_flow", 0.005, 0.09),
        ("turbine_power", 0.0, 15e3),
        (outlets[0], 333.0, 780.0),
        (outlets[1], 333.0, 650.0),
    ] {
        for value in values(name) {
            assert!((low..=high).contains(value), "{controller}, seed {seed}: {name} = {value}");
        }
    }

    let (at, last) = (|name: &str, row: usize| values(name)[row], run.times().len() - 1);
    let integral = |rate: &dyn Fn(usize) -> f64| -> f64 {
        (0..last).map(|row| 0.5 * INTERVAL * (rate(row) + rate(row + 1))).sum()
    };
    let change = |name| at(name, last) - at(name, 0);
    // The pipes' compliance holds fluid with the enthalpy of the outlet.
    let piped = 2e-8 * change("boiler_pressure");
    let mass = integral(&|row| at("pump_flow", row) - at("turbine_flow", row));
    assert_close(change("fluid_mass") + piped, mass, 1e-4 * integral(&|row| at("pump_flow", row)));
    let from_gases = |row| {
        let egr = at("egr_flow", row) * (at("egr_temperature", row) - at(outlets[0], row));
        1100.0
            * (egr
                + at("exhaust_flow", row) * (at("exhaust_temperature", row) - at(outlets[1], row)))
    };
    let energy = integral(&|row| {
        from_gases(row) - at("ambient_loss", row) + at("pump_flow", row) * at("inlet_enthalpy", row)
            - at("turbine_flow", row) * at("outlet_enthalpy", row)
    });
    let stored = change("stored_energy") + piped * at("outlet_enthalpy", last);
    assert_close(stored, energy, 1e-3 * integral(&from_gases));

    if algorithm == Algorithm::Auto {
        let coarse = system.set_step(15.0).unwrap().set_record_interval(15.0).unwrap().run();
        assert_close(coarse.unwrap().last("plant.superheat").unwrap(), at("superheat", last), 0.05);
    }
}

#[test]
fn every_system_stays_physical_and_keeps_its_balances() {
    let controllers = ["scheduled", "bayesian", "adaptive", "inverse"];
    let cases = Vec::from_iter(controllers.into_iter().flat_map(|name| [name; 3]).zip(0..));
    cases.into_par_iter().for_each(|(controller, seed)| try_once(controller, seed));
}
