//! The evaporator against a separate implementation in CasADi and CoolProp, and its own balances.

use fmuloop::{Handle, Simulation, System, Value};

use super::{CRUISE, GASES, HIGH, LOW, assert_within, under};
use crate::support::assert_close;

fn plant(gases: [f64; 4]) -> System {
    under("RankineEvaporator", gases)
}

fn steady_flow(system: &System) -> f64 {
    Simulation::new(system).unwrap().get("pump_flow").unwrap()
}

#[test]
fn three_steady_states_match_the_reference_and_stay() {
    // In g/s, bar, degC, kW for each boiler, and kJ/kg for the ideal expansion.
    for (gases, [flow, bar, celsius, egr_heat, exhaust_heat, drop]) in [
        (LOW, [17.1, 7.3, 171.0, 8.4, 14.5, 160.0]),
        (CRUISE, [32.2, 13.7, 196.0, 16.8, 27.2, 215.0]),
        (HIGH, [55.8, 23.7, 220.0, 29.3, 48.4, 262.0]),
    ] {
        let mut system = plant(gases);
        system.set("flow_demand", steady_flow(&system)).unwrap().set_stop(60.0).unwrap();
        let run = system.run().unwrap();
        let end = |name: &str| run.last(name).unwrap();
        run.values("superheat").unwrap().iter().for_each(|&value| assert_close(value, 30.0, 1e-4));
        assert_within(end("turbine_flow"), 1e-3 * flow, 0.02);
        assert_within(end("pressure"), 1e5 * bar, 0.02);
        assert_within(end("temperature") - 273.15, celsius, 0.02);
        assert_within(end("heat[1]"), 1e3 * egr_heat, 0.02);
        assert_within(end("heat[2]"), 1e3 * exhaust_heat, 0.02);

        let speed_ratio = 6911.5 * 0.04 / f64::sqrt(2e3 * drop) / 0.42;
        let efficiency = 0.65 * (2.0 * speed_ratio - speed_ratio * speed_ratio);
        assert_within(end("turbine_efficiency"), efficiency, 0.005);
        assert_within(end("turbine_power"), flow * drop * efficiency, 0.02);
        // The feed has about 796 kg/m³.
        let turns = end("pump_speed") / std::f64::consts::TAU;
        assert_within(turns * 2e-6 * 796.0 * (0.95 - 0.005 * bar), 1e-3 * flow, 0.02);
        assert_within(end("pump_power"), 1e-3 * flow / 796.0 * 1e5 * (bar - 1.2) / 0.6, 0.02);
    }
}

#[test]
fn the_exhaust_alone_holds_a_steady_state_with_the_egr_valve_shut() {
    let mut system = plant([0.0, 693.15, 0.2, 593.15]);
    system.set("flow_demand", steady_flow(&system)).unwrap().set_stop(60.0).unwrap();
    let run = system.run().unwrap();
    assert_close(run.last("superheat").unwrap(), 30.0, 1e-4);
    assert_close(run.last("heat[1]").unwrap(), 0.0, 1.0);
}

#[test]
fn more_flow_first_warms_the_vapour_and_then_cools_it_as_in_the_reference() {
    // The gain in K/(g/s), and the time constant plus the dead time.
    for (gases, gain, rise_time) in [(LOW, -25.4, 64.0), (CRUISE, -12.0, 38.7), (HIGH, -6.4, 26.6)]
    {
        let mut system = plant(gases);
        let flow = steady_flow(&system);
        system.set("flow_demand", 1.02 * flow).unwrap().set_step(0.5).unwrap();
        let run = system.set_tolerance(1e-6).unwrap().set_stop(600.0).unwrap().run().unwrap();
        let temperatures = run.values("temperature").unwrap();
        let response =
            Vec::from_iter(temperatures.iter().map(|now| (now - temperatures[0]) / (20.0 * flow)));
        assert!(response[..20].iter().any(|&change| change > -0.02 * gain));
        assert_within(response[response.len() - 1], gain, 0.03);
        let row = response.iter().position(|&change| change < 0.632 * gain).unwrap();
        assert_within(run.times()[row], rise_time, 0.1);
    }
}

/// What the plant holds and exchanges at one instant.
struct Ledger {
    mass: f64,
    energy: f64,
    /// The mass in the pipes' compliance, which has the enthalpy of the outlet.
    piped: f64,
    outlet_enthalpy: f64,
    mass_rate: f64,
    energy_rate: f64,
}

const READINGS: [&str; 10] = [
    "fluid_mass",
    "stored_energy",
    "boiler_pressure",
    "pump_flow",
    "turbine_flow",
    "inlet_enthalpy",
    "outlet_enthalpy",
    "ambient_loss",
    "gas_outlet_temperature[1]",
    "gas_outlet_temperature[2]",
];

impl Ledger {
    fn read(simulation: &mut Simulation, handles: [Handle; 10], gases: [f64; 4]) -> Self {
        let [mass, energy, pressure, inflow, outflow, inlet, outlet, loss, egr, exhaust] = handles
            .map(|handle| match simulation.read(handle).unwrap() {
                Value::Number(number) => number,
                other => panic!("{other:?}"),
            });
        let from_gases = 1100.0 * (gases[0] * (gases[1] - egr) + gases[2] * (gases[3] - exhaust));
        Self {
            mass,
            energy,
            piped: 2e-8 * pressure,
            outlet_enthalpy: outlet,
            mass_rate: inflow - outflow,
            energy_rate: from_gases - loss + inflow * inlet - outflow * outlet,
        }
    }
}

/// Changes the gases and the flow just after the start, checks both balances from then on, and
/// returns the superheat at the end.
#[track_caller]
fn stress(mut system: System, gases: [f64; 4], flow: f64, duration: f64) -> f64 {
    const STEP: f64 = 0.01;
    system.set_step(STEP).unwrap().set_stop(duration).unwrap();
    let mut simulation = Simulation::new(&system).unwrap();
    simulation.step().unwrap();
    for (name, value) in GASES.into_iter().zip(gases).chain([("flow_demand", flow)]) {
        simulation.set(name, value).unwrap();
    }
    simulation.step().unwrap();
    let handles = READINGS.map(|name| simulation.handle(name).unwrap());
    let mut before = Ledger::read(&mut simulation, handles, gases);
    let (mut lost_mass, mut lost_energy) = (0.0, 0.0);
    while !simulation.is_finished() {
        simulation.step().unwrap();
        let after = Ledger::read(&mut simulation, handles, gases);
        let piped = after.piped - before.piped;
        lost_mass +=
            0.5 * STEP * (before.mass_rate + after.mass_rate) - piped - (after.mass - before.mass);
        lost_energy += 0.5 * STEP * (before.energy_rate + after.energy_rate)
            - 0.5 * piped * (before.outlet_enthalpy + after.outlet_enthalpy)
            - (after.energy - before.energy);
        before = after;
    }
    // A minute at low load moves 1 kg and 1.4 MJ.
    assert_close(lost_mass, 0.0, 1e-4);
    assert_close(lost_energy, 0.0, 1.4e3);
    simulation.get("superheat").unwrap()
}

#[test]
fn a_jump_in_load_keeps_the_balances() {
    assert!(stress(plant(LOW), HIGH, 0.0558, 60.0) > 0.0);
    assert!(stress(plant(HIGH), LOW, 0.0171, 60.0) > 0.0);
}

#[test]
fn flooding_and_starving_keep_the_balances() {
    assert!(stress(plant(LOW), LOW, 3.0 * 0.0171, 60.0) < 1.0);
    assert!(stress(plant(HIGH), HIGH, 0.2 * 0.0558, 60.0) > 150.0);
}

#[test]
fn losing_the_gases_or_the_pump_keeps_the_balances() {
    assert!(stress(plant(HIGH), [0.002, 423.15, 0.04, 423.15], 0.0558, 60.0) < 1.0);
    assert!(stress(plant(HIGH), [0.0, 423.15, 0.0, 423.15], 0.0558, 60.0) < 1.0);
    assert!(stress(plant(HIGH), HIGH, 0.0, 60.0) > 150.0);
}

#[test]
fn quenched_walls_and_a_cold_start_keep_the_balances() {
    let (mut quenched, mut cold) = (plant(LOW), plant(LOW));
    quenched.set("initial_wall_offset", -40.0).unwrap();
    assert!(stress(quenched, LOW, 0.0171, 60.0) < 1.0);
    cold.set("cold_start", true).unwrap();
    assert!((5.0..30.0).contains(&stress(cold, LOW, 0.0171, 300.0)));
}

#[test]
fn the_steady_flow_converges_at_first_order_in_the_cells() {
    let [coarse, fine, finest] =
        [10, 20, 40].map(|cells| steady_flow(plant(CRUISE).set("cells", cells).unwrap()));
    assert_close((fine - coarse) / (finest - fine), 2.0, 0.3);
}
