//! Every built-in system, away from the one scenario that it was written for.

use fastrand::Rng;
use fmuloop::{Recording, System};
use fmuloop_standard::Type;
use fmuloop_standard::description::{Causality, Variable};
use rayon::prelude::*;
use serde_json::Value as Json;

use crate::support::exported::described;
use crate::support::{Sandbox, assert_close};

/// A built-in system, and the variables of its components by their full names.
struct BuiltIn {
    name: String,
    step: f64,
    stop: f64,
    variables: Vec<(String, &'static Variable)>,
}

fn built_in() -> Vec<BuiltIn> {
    let sandbox = Sandbox::new();
    let json = |arguments: &[&str]| serde_json::from_str::<Json>(&sandbox.ok(arguments)).unwrap();
    let text = |value: &Json| value.as_str().unwrap().to_owned();
    let describe = |listed: &Json| {
        let name = text(&listed["name"]);
        let info = json(&["info", &name, "--json"]);
        let variables = info["components"].as_array().unwrap().iter().flat_map(|component| {
            let variables = described(&text(&component["model"])).variables.iter();
            variables.map(|it| (format!("{}.{}", text(&component["name"]), it.name), it))
        });
        let [step, stop] = ["step", "stop"].map(|key| info["experiment"][key].as_f64().unwrap());
        BuiltIn { variables: variables.collect(), name, step, stop }
    };
    json(&["list", "--json"])["systems"].as_array().unwrap().iter().map(describe).collect()
}

fn is_temperature(variable: &Variable) -> bool {
    variable.unit.as_deref() == Some("K") && !variable.relative
}

impl BuiltIn {
    /// The system with another step, and with a third of its physical parameters and open inputs
    /// off by up to 10 %, or by up to 2 K.
    fn changed(&self, random: &mut Rng) -> System {
        let mut system = System::open(&self.name).unwrap();
        let wires = system.to_toml();
        let mut original = fmuloop::Simulation::new(&system).unwrap();
        for (name, variable) in &self.variables {
            let is_open = match variable.causality {
                Causality::Parameter => true,
                Causality::Input => !wires.contains(&format!("{} = ", variable.name)),
                _ => false,
            };
            // Times have to stay multiples of each other.
            let is_physical =
                variable.unit.as_deref().is_some_and(|unit| !["s", "1"].contains(&unit));
            if is_open && is_physical && variable.ty == Type::Real && random.u8(..3) == 0 {
                let (value, swing) = (original.get(name).unwrap(), 2.0 * random.f64() - 1.0);
                let value = match is_temperature(variable) && value > 0.0 {
                    true => value + 2.0 * swing,
                    false => value * (1.0 + 0.1 * swing),
                };
                let mut trial = system.clone();
                // A pair of limits may have crossed, which is refused by name.
                if trial.set(name, value).is_ok() && trial.check().is_ok() {
                    system = trial;
                }
            }
        }
        let step = self.step * random.choice([0.5, 2.0, 5.0]).unwrap();
        system.set_step(step).unwrap().set_record_interval(step).unwrap();
        system.set_stop(self.stop.min(1500.0 * self.step)).unwrap();
        system
    }

    fn assert_physical(&self, results: &Recording, seed: u64) {
        let is_recorded = self.variables.iter().any(|(name, _)| results.values(name).is_ok());
        assert!(is_recorded, "nothing of {} is checked", self.name);
        for (name, variable) in &self.variables {
            let Ok(values) = results.values(name) else { continue };
            let (least, most) = match variable.unit.as_deref() {
                _ if is_temperature(variable) => (200.0, 1000.0),
                Some("kg" | "Pa") if !variable.relative => (0.0, 1e8),
                _ => (variable.min.unwrap_or(-1e15), variable.max.unwrap_or(1e15)),
            };
            let stray = values.iter().find(|value| !(least - 1e-6..=most + 1e-6).contains(*value));
            assert_eq!(stray, None, "{name} in {}, seed {seed}", self.name);
        }
    }
}

/// The integral of a function of the row's number, by the trapezoidal rule.
fn integral(results: &Recording, rate: impl Fn(usize) -> f64) -> f64 {
    let steps = results.times().windows(2).enumerate();
    steps.map(|(row, times)| 0.5 * (rate(row) + rate(row + 1)) * (times[1] - times[0])).sum()
}

#[test]
fn every_system_stays_physical_and_reaches_its_end() {
    let systems = built_in();
    let cases = Vec::from_iter(systems.iter().flat_map(|system| [1, 2].map(|seed| (system, seed))));
    cases.par_iter().for_each(|&(system, seed)| {
        let results = system.changed(&mut Rng::with_seed(seed)).run();
        let results =
            results.unwrap_or_else(|error| panic!("{}, seed {seed}: {error}", system.name));
        system.assert_physical(&results, seed);
    });
}

#[test]
fn the_house_keeps_or_loses_the_heat_that_is_metered() {
    let mut systems = built_in();
    systems.retain(|system| system.name.starts_with("house"));
    assert_eq!(systems.len(), 3);
    for (system, seed) in systems.iter().zip(3..) {
        let mut changed = system.changed(&mut Rng::with_seed(seed));
        let parameters = ["house.*_conductance", "house.*_specific_heat", "house.floor_mass"];
        changed
            .record(parameters.into_iter().chain(["house.*", "meter.energy"]))
            .unwrap()
            .set_record_interval(15.0)
            .unwrap();
        let day = changed.set_step(15.0).unwrap().set_stop("7 h").unwrap().run().unwrap();
        let at = |name: &str, row: usize| day.values(&format!("house.{name}")).unwrap()[row];
        let lost = integral(&day, |row| {
            let conductance =
                at("wall_conductance", 0) + at("air_inflow", row) * at("air_specific_heat", 0);
            conductance * (at("room_temperature", row) - at("outdoor_temperature", row))
        });
        let rise = |name: &str| at(name, day.times().len() - 1) - at(name, 0);
        let kept = at("floor_mass", 0) * at("floor_specific_heat", 0) * rise("floor_temperature")
            + at("air_mass", 0) * at("air_specific_heat", 0) * rise("room_temperature");
        let metered = day.last("meter.energy").unwrap();
        assert_close(kept + lost, metered, 1e-3 * metered);
    }
}

#[test]
fn a_well_keeps_or_gives_off_the_gas_and_oil_that_enter_it() {
    let field = built_in().into_iter().find(|system| system.name == "gas-lift").unwrap();
    let mut changed = field.changed(&mut Rng::with_seed(6));
    changed.record(["well1.*", "well1.productivity_index", "well1.reservoir_pressure"]).unwrap();
    changed.set_step(1.0).unwrap().set_record_interval(1.0).unwrap();
    let run = changed
        .set("well1.lift_gas", 2.0)
        .unwrap()
        .set_at(1.0, "well1.choke_opening", 0.5)
        .unwrap()
        .run()
        .unwrap();
    let at = |name: &str, row: usize| run.values(&format!("well1.{name}")).unwrap()[row];
    let rise = |name: &str| at(name, run.times().len() - 1) - at(name, 0);
    let inflow = |row| {
        at("productivity_index", 0) * (at("reservoir_pressure", 0) - at("bottomhole_pressure", row))
    };
    let [oil, gas] = ["oil_rate", "gas_rate"].map(|name| integral(&run, |row| at(name, row)));
    assert_close(oil + rise("tubing_oil"), integral(&run, inflow), 1e-3 * oil);
    let entered =
        integral(&run, |row| at("lift_gas", row) + at("gas_oil_ratio", row) * inflow(row));
    assert_close(gas + rise("annulus_gas") + rise("tubing_gas"), entered, 1e-3 * gas);
    assert!(rise("tubing_oil").abs() > 5e-3 * oil, "the well has to move for this to mean much");
}
