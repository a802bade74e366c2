//! Jumps in signals between components that co-simulate.

use super::{last, summary};
use crate::support::{Sandbox, assert_close, assert_mentions};

#[test]
fn a_jump_that_comes_through_a_block_is_no_slope() {
    let sandbox = Sandbox::new();
    sandbox.write("u.csv", "time,u\n0,0\n1,0\n1,1\n3,1\n");
    sandbox.write("flat.csv", "time,u\n0,0\n3,0\n");
    for (changes, jump) in [
        ("", "{ table = 'u.csv', column = 'u' }"),
        ("", "'step.y'"),
        ("changes = [{ time = 1, set = { 'sum.a' = 1 } }]", "0"),
    ] {
        let system = format!(
            "[experiment]\nstop = 3\nstep = 1\nextrapolate = true\n{changes}
            [components]
            step = {{ model = 'Step', parameters.start_time = 1 }}
            sum = {{ expression = 'a + b', inputs = {{ a = {jump}, b = {{ table = 'flat.csv', column = 'u' }} }} }}
            gain = {{ model = 'Gain', inputs.u = 'sum.y' }}
            area = {{ model = 'Integrator', inputs.u = 'gain.y' }}"
        );
        for algorithm in ["iterative", "gauss-seidel", "adaptive"] {
            let answer = summary(&sandbox, &system, &["--algorithm", algorithm], 0);
            assert_close(last(&answer, "area.y"), 2.0, 1e-6);
        }
    }
}

#[test]
fn a_switch_within_the_step_of_its_source_gets_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "Step", "Integrator", "Pid", "--fmi=3", "-o", "."]);
    let answer = |system: &str| summary(&sandbox, system, &[], 0);
    for source in ["fmu = 'Step.fmu'", "model = 'Step', interface = 'co-simulation'"] {
        for area in ["fmu = 'Integrator.fmu'", "model = 'Integrator'"] {
            let system = |time: f64| {
                format!(
                    "experiment = {{ stop = 3, step = 1 }}
                    components.s = {{ {source}, parameters.start_time = {time} }}
                    components.p = {{ {area}, inputs.u = 's.y' }}"
                )
            };
            assert_mentions(&answer(&system(1.2))["warnings"], &["a switch of `s.y` shows only"]);
            let on_grid = answer(&system(1.0));
            assert_close(last(&on_grid, "p.y"), 2.0, 1e-9);
            assert_eq!(on_grid["warnings"].to_string(), "[]");
        }
    }
    let sampled = "experiment = { stop = 5, step = 0.01 }
        components.c = { fmu = 'Pid.fmu', parameters.sample_time = 0.5, inputs = { setpoint = 1, measurement = 'p.y' } }
        components.p = { fmu = 'Integrator.fmu', inputs.u = 'c.y' }";
    assert!(!answer(sampled)["warnings"].to_string().contains("`c.y`"));
}
