//! `trim` and `linearize`, against closed forms and against runs.

use fastrand::Rng;
use serde_json::Value;

use crate::design::{json, words};
use crate::foreign::{compile, package, with_strict_fmu};
use crate::support::{Sandbox, assert_close, assert_mentions, repository};

fn with_reactor() -> Sandbox {
    let sandbox = Sandbox::new();
    std::fs::copy(repository("examples/reactor.mo"), sandbox.path("reactor.mo")).unwrap();
    sandbox
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

/// Each entry to this share of itself, so a zero has to be exact.
#[track_caller]
fn assert_matrix<const N: usize>(answer: &Value, name: &str, expected: &[[f64; N]], share: f64) {
    let found: Vec<Vec<f64>> = serde_json::from_value(answer[name].clone()).unwrap();
    let (found, expected) = (found.concat(), expected.concat());
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= share * b.abs();
    let agrees = found.len() == expected.len() && found.iter().zip(&expected).all(is_close);
    assert!(agrees, "{name} is {found:?}, and not {expected:?}");
}

#[test]
fn the_reactor_is_trimmed_and_linearized_anywhere_on_its_curve_of_steady_states() {
    let (sandbox, mut random) = (with_reactor(), Rng::with_seed(1));
    for _ in 0..6 {
        let temperature = 310.0 + 90.0 * random.f64();
        let k = 1.2e9 * f64::exp(-8750.0 / temperature);
        let c = 1000.0 / (1.0 + 60.0 * k);
        let heat = 239e3 * (350.0 - temperature) / 60.0 + 5e4 * k * c;
        let trim = json(&sandbox, &format!("trim reactor.mo --free coolant --want T={temperature} -o point.toml"));
        assert_close(number(&trim["values"]["c"]), c, 1e-8 * c);
        assert_close(number(&trim["values"]["coolant"]), temperature - heat / 8333.3, 1e-7);

        let model = json(&sandbox, "linearize point.toml --from coolant --to T");
        let (slope, rise, cooling) = (k * c * 8750.0 / temperature.powi(2), 5e4 / 239e3, 8333.3 / 239e3);
        let a = [[-1.0 / 60.0 - k, -slope], [rise * k, rise * slope - 1.0 / 60.0 - cooling]];
        assert_matrix(&model, "a", &a, 1e-6);
        assert_matrix(&model, "b", &[[0.0], [cooling]], 1e-6);
        assert_matrix(&model, "c", &[[0.0, 1.0]], 1e-6);
        assert_matrix(&model, "d", &[[0.0]], 0.0);
        assert_matrix(&model, "zeros", &[[a[0][0], 0.0]], 1e-6);
        let is_stable = a[0][0] + a[1][1] < 0.0 && a[0][0] * a[1][1] > a[0][1] * a[1][0];
        assert_eq!([number(&model["poles"][0][0]) < 0.0, trim["unstable"] == false], [is_stable; 2]);
        assert_eq!(model["warnings"], Value::Array(Vec::new()));
    }
}

#[test]
fn trim_finds_the_steady_state_that_a_plant_circles() {
    let trim = json(&with_reactor(), "trim reactor.mo");
    let [c, temperature] = ["c", "T"].map(|name| number(&trim["values"][name]));
    assert_close(c * (1.0 + 60.0 * 1.2e9 * f64::exp(-8750.0 / temperature)), 1000.0, 1e-6);
    assert!(temperature > 370.0 && trim["unstable"] == true, "{trim:#}");
}

#[test]
fn the_plants_of_the_studies_stay_where_trim_puts_them() {
    let sandbox = Sandbox::new();
    for (plant, output) in [
        ("HouseHeating --free floor_heat --want room_temperature=294", "room_temperature"),
        ("GasLiftWell", "oil_rate"),
        ("AmmoniaCycle", "compressor_work"),
        ("DacCartridge --free inlet_temperature --want outer_temperature=350", "outer_temperature"),
        ("RankineEvaporator", "outlet_temperature"),
    ] {
        let steady = number(&json(&sandbox, &format!("trim {plant} -o point.toml"))["values"][output]);
        let run = json(&sandbox, &format!("run point.toml --stop 3000 --record {output}"));
        assert_close(number(&run["final"][output]), steady, 1e-6 * steady.abs());
    }
}

#[test]
fn without_a_steady_state_the_equation_that_is_furthest_off_is_named() {
    let sandbox = with_reactor();
    let text = "model M Real x(start = 1), runaway; equation der(x) = 1 - x; der(runaway) = 2 + sin(runaway); end M;";
    sandbox.write("runaway.mo", text);
    sandbox.fails(&words("trim runaway.mo"), 1, &["no steady state", "runaway"]);
    sandbox.fails(&words("trim reactor.mo --free coolant --want c=2000"), 1, &["no steady state"]);
}

#[test]
fn a_system_with_two_inputs_has_the_gains_zeros_and_relative_gains_of_its_equations() {
    let sandbox = Sandbox::new();
    for scale in [1e-6, 1.0, 1e6] {
        let text = format!(
            "[components.plant]\nmodel = 'StateSpace'\n\
             parameters = {{ a = [[-1, 0], [0, -2]], b = [[1, 2], [3, 1]], c = [[1, 1], [0, {scale:e}]], d = [[0, 0], [0, {scale:e}]] }}\n\
             [components.twice]\nexpression = '2*u'\ninputs = {{ u = 'plant.y[1]' }}"
        );
        sandbox.write("plant.toml", text);
        let model = json(&sandbox, "linearize plant.toml --from plant.u[1] plant.u[2] --to twice.y plant.y[2]");
        assert_matrix(&model, "steady_gains", &[[5.0, 5.0], [1.5 * scale, 1.5 * scale]], 1e-6);
        assert_eq!(model["relative_gains"], Value::Null, "the gains are singular");
        // The determinant is 2·scale·s·(4·s + 13) over the poles.
        assert_close(number(&model["zeros"][0][0]), 0.0, 1e-6);

        let model = json(&sandbox, "linearize plant.toml --from plant.u[1] plant.u[2] --to twice.y plant.y[2] --set plant.a=[[-1,0],[0,-1]]");
        assert_matrix(&model, "relative_gains", &[[-8.0, 9.0], [9.0, -8.0]], 1e-6);
    }
}

#[test]
fn directional_derivatives_are_used_if_the_equations_bear_them_out() {
    let sandbox = Sandbox::new();
    sandbox.write("pendulum.fmu", package(include_str!("../fixtures/pendulum.xml"), &compile("pendulum.c")));
    let command = "linearize pendulum.fmu --from torque --to square";
    for (flags, share, warning) in [
        ("", 1e-12, None),
        ("--isolate", 1e-12, None),
        ("--set slip=1.5", 1e-3, Some("contradict")),
        ("--set slip=0", 1e-3, Some("fails to give")),
    ] {
        let model = json(&sandbox, &format!("{command} {flags}"));
        assert_matrix(&model, "a", &[[0.0, 1.0], [-9.81 * 0.755, -0.1]], share);
        assert_matrix(&model, "b", &[[0.0], [1.0 / 3.0]], share);
        assert_matrix(&model, "c", &[[1.4, 0.0]], share);
        assert_matrix(&model, "d", &[[1.0 / 7.0]], share);
        let warnings = model["warnings"].to_string();
        assert_eq!(warnings.contains("directional"), warning.is_some(), "{warnings}");
        assert_mentions(warnings, &["no steady state", warning.unwrap_or_default()]);
    }
}

#[test]
fn an_fmu_that_hides_its_states_is_sent_to_identify() {
    let command = words("linearize strict.fmu --from u --to y");
    with_strict_fmu().fails(&command, 2, &["states", "`identify`"]);
}
