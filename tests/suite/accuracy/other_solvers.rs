//! Our FMUs under another tool's Model Exchange solver, which probes, overshoots and looks back.

use crate::support::assert_close;
use crate::support::exported::{EXPORTED, described};
use crate::support::importer::{DISCARD, EventInfo, Guest, OK, call, must};

fn started(model: &str, values: &[(&str, f64)]) -> Guest {
    let mut guest = Guest::of_kind(&EXPORTED.functions, described(model), 0);
    values.iter().for_each(|&(name, value)| guest.set(name, value));
    guest.initialize();
    must!(guest, fmi2NewDiscreteStates, &mut EventInfo::default());
    must!(guest, fmi2EnterContinuousTimeMode);
    guest
}

#[test]
fn a_dead_time_can_be_asked_about_the_step_that_has_just_been_completed() {
    let delay = started("DeadTime", &[("dead_time", 0.7)]);
    let ramp_to = |time: f64| {
        must!(delay, fmi2SetTime, time);
        delay.set("u", 3.0 * time);
    };
    for step in 1..=10 {
        ramp_to(0.4 * f64::from(step));
        must!(delay, fmi2CompletedIntegratorStep, 1, &mut 0, &mut 0);
    }
    ramp_to(3.61);
    assert_close(delay.get("y"), 3.0 * (3.61 - 0.7), 1e-12);
}

#[test]
fn a_trial_point_outside_the_domain_is_discarded_and_the_next_is_answered() {
    let (well, count) = (started("GasLiftWell", &[]), described("GasLiftWell").derivatives.len());
    let (mut start, mut rates) = (vec![0.0; count], vec![0.0; count]);
    must!(well, fmi2GetContinuousStates, start.as_mut_ptr(), count);
    must!(well, fmi2SetTime, 1.0);
    for (states, status) in [(vec![0.0; count], DISCARD), (start, OK)] {
        must!(well, fmi2SetContinuousStates, states.as_ptr(), count);
        assert_eq!(call!(well, fmi2GetDerivatives, rates.as_mut_ptr(), count), status);
    }
}

#[test]
fn a_probe_just_beyond_a_bound_is_the_bound() {
    let house = started("HouseHeating", &[]);
    must!(house, fmi2SetTime, 1.0);
    let inflow = house.variable("air_inflow");
    assert_eq!((house.try_set(&inflow, -1e-8), house.get("air_inflow")), (OK, 0.0));
    assert_eq!(house.try_set(&inflow, -1e-3), DISCARD);
    assert_eq!(house.try_set(&inflow, 0.01), OK);
}
