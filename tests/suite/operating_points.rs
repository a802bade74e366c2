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
        let trim = json(
            &sandbox,
            &format!("trim reactor.mo --free coolant --want T={temperature} -o point.toml"),
        );
        assert_close(number(&trim["values"]["c"]), c, 1e-8 * c);
        assert_close(number(&trim["values"]["coolant"]), temperature - heat / 8333.3, 1e-7);

        let model = json(&sandbox, "linearize point.toml --from coolant --to T");
        let (slope, rise, cooling) =
            (k * c * 8750.0 / temperature.powi(2), 5e4 / 239e3, 8333.3 / 239e3);
        let a = [[-1.0 / 60.0 - k, -slope], [rise * k, rise * slope - 1.0 / 60.0 - cooling]];
        assert_matrix(&model, "a", &a, 1e-6);
        assert_matrix(&model, "b", &[[0.0], [cooling]], 1e-6);
        assert_matrix(&model, "c", &[[0.0, 1.0]], 1e-6);
        assert_matrix(&model, "d", &[[0.0]], 0.0);
        assert_matrix(&model, "zeros", &[[a[0][0], 0.0]], 1e-6);
        let is_stable = a[0][0] + a[1][1] < 0.0 && a[0][0] * a[1][1] > a[0][1] * a[1][0];
        assert_eq!(
            [number(&model["poles"][0][0]) < 0.0, trim["unstable"] == false],
            [is_stable; 2]
        );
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
    // The cartridge computes the start of its nodes, and so needs time to get there.
    for (plant, output) in [
        ("HouseHeating --free floor_heat --want room_temperature=294", "room_temperature"),
        ("GasLiftWell", "oil_rate"),
        ("AmmoniaCycle", "shaft_power"),
        ("DacCartridge --free inlet_temperature --want outer_temperature=350", "outer_temperature"),
        ("RankineEvaporator", "superheat"),
    ] {
        let steady =
            number(&json(&sandbox, &format!("trim {plant} -o point.toml"))["values"][output]);
        let run =
            json(&sandbox, &format!("run point.toml --stop 1e5 --step 1e5 --record {output}"));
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
        let model = json(
            &sandbox,
            "linearize plant.toml --from plant.u[1] plant.u[2] --to twice.y plant.y[2]",
        );
        assert_matrix(&model, "steady_gains", &[[5.0, 5.0], [1.5 * scale, 1.5 * scale]], 1e-6);
        assert_eq!(model["relative_gains"], Value::Null, "the gains are singular");
        // The determinant is 2·scale·s·(4·s + 13) over the poles.
        assert_close(number(&model["zeros"][0][0]), 0.0, 1e-6);

        let model = json(
            &sandbox,
            "linearize plant.toml --from plant.u[1] plant.u[2] --to twice.y plant.y[2] --set plant.a=[[-1,0],[0,-1]]",
        );
        assert_matrix(&model, "relative_gains", &[[-8.0, 9.0], [9.0, -8.0]], 1e-6);
    }
}

#[test]
fn directional_derivatives_are_used_if_the_equations_bear_them_out() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "pendulum.fmu",
        package(include_str!("../fixtures/pendulum.xml"), &compile("pendulum.c")),
    );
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
    let command = words("linearize strict.fmu --from real_in --to real_out");
    with_strict_fmu().fails(&command, 2, &["states", "`identify`"]);
}

#[test]
fn slopes_hold_at_any_scale_and_beside_a_corner() {
    let sandbox = Sandbox::new();
    for (expression, at, slope) in [
        ("1 - exp(u)", 3e-18, -1.0),
        ("1 - exp(u)", 1e-11, -1.0),
        ("300 + u/3e9", 0.0, 1.0 / 3e9),
        ("u/(2e-9 + u)", 1e-9, 2e-9 / 9e-18),
        ("u + 1e-9*tanh(u/1e-9)", 1e-9, 2.0 - 1.0_f64.tanh().powi(2)),
        ("sqrt(u)", 4e14, 2.5e-8),
        ("sin(1000*u)", 300.0, 1000.0 * 3e5_f64.cos()),
        ("max(u, 1)", 1.0 - 1e-8, 0.0),
        ("max(u, 1)", 1.0 + 1e-7, 1.0),
        ("max(u, 2e-7)", 1e-7, 0.0),
        ("max(0, u - 300.001) + min(0, u - 299.999)", 300.0, 0.0),
        ("max(0, u - 1e-6) + min(0, u + 1e-6)", 0.0, 0.0),
        ("u*abs(u)", 0.0, 0.0),
    ] {
        sandbox.write(
            "f.toml",
            format!("[components.f]\nexpression = '{expression}'\ninputs = {{ u = {at:e} }}"),
        );
        assert_matrix(
            &json(&sandbox, "linearize f.toml --from f.u --to f.y"),
            "d",
            &[[slope]],
            1e-6,
        );
    }
}

fn on_model(body: &str, command: &str) -> Value {
    let sandbox = Sandbox::new();
    sandbox.write("m.mo", format!("model M {body} end M;"));
    json(&sandbox, &command.replacen(' ', " m.mo ", 1))
}

#[test]
fn trim_keeps_what_is_conserved_and_lets_a_meter_count() {
    let bodies = "Real a(start = 350), b(start = 290); equation 1e3*der(a) = 7*(b - a); 3e3*der(b) = 7*(a - b)";
    for (body, flags, (name, value), warning) in [
        (format!("{bodies};"), "", ("a", 305.0), "as much of that"),
        ("Real a(start = 1), b, c; equation der(a) = -a; der(b) = a - b/2; der(c) = b/2;".into(), "", ("c", 1.0), "as much of that"),
        ("input Real q; Real a(start = 3), b(start = 1); equation 2*der(a) = b - a - q; 5*der(b) = a - b + q;".into(), "--free q --want a=1", ("b", 1.8), "as much of that"),
        ("Real a(start = 3), b(start = 1); equation 2*der(a) = -sign(a - b)*sqrt(abs(a - b)); 5*der(b) = -2*der(a);".into(), "", ("b", 11.0 / 7.0), "as much of that"),
        (format!("{bodies} + 1e-6*(280 - b);"), "", ("a", 280.0), "[]"),
        ("Real c(start = 1), T(start = 300); equation der(c) = -exp(-900/T)*c; der(T) = -300*der(c);".into(), "", ("T", 600.0), "conserves"),
        ("input Real F; Real v, x; equation 1e3*der(v) = F - 0.4*v^2; der(x) = v;".into(), "--free F --want v=25", ("F", 250.0), "but `x`"),
        ("input Real q; Real h; equation der(h) = q - 3;".into(), "--free q --want h=2", ("q", 3.0), "[]"),
        ("Real x; equation der(x) = 3e14 - x;".into(), "", ("x", 3e14), "[]"),
        ("Real x(start = 1); equation der(x) = 2e-12 - x;".into(), "", ("x", 2e-12), "[]"),
        ("Real angle(start = 1.57), w; equation der(angle) = w; der(w) = -sin(angle) - w;".into(), "", ("angle", 0.0), "[]"),
    ] {
        let trim = on_model(&body, &format!("trim {flags}"));
        assert_close(number(&trim["values"][name]), value, 1e-6 * value);
        assert_mentions(&trim["warnings"], &[warning]);
    }
}

#[test]
fn steady_gains_need_no_slow_or_unseen_pole_to_be_fast() {
    for body in [
        "input Real u; Real y, z; equation der(z) = 1e7*(2*u - z); der(y) = 1e-6*(z - y);",
        "input Real u(start = 1); Real y, angle; equation der(y) = 2*u - y; der(angle) = y;",
        "input Real u; Real x(start = 3), z(start = 1), y = 300 + x; equation der(x) = 2*u + z - x; der(z) = -z;",
    ] {
        let model = on_model(body, "linearize --from u --to y --trim");
        assert_matrix(&model, "steady_gains", &[[2.0]], 1e-6);
        assert_eq!(model["warnings"].to_string(), "[]");
    }
}

#[test]
fn a_trimmed_loop_starts_at_rest_where_parameters_decide_its_start() {
    let sandbox = Sandbox::new();
    let text = "[components.pid]
        model = 'ContinuousPid'
        parameters = { integral_time = 5 }
        inputs = { setpoint = 3.0, measurement = 'tank.h' }
        [components.tank]
        equations = 'model T parameter Real k = 1, h0 = 1; input Real q; output Real h(start = h0, fixed = true); equation der(h) = q - k*sqrt(h); end T;'
        inputs = { q = 'valve.y' }
        [components.valve]
        expression = 'u - 3*back'
        inputs = { u = 'pid.y', back = 'gain.y' }
        [components.gain]
        model = 'Gain'
        inputs = { u = 'valve.y' }";
    sandbox.write("loop.toml", text);
    assert_eq!(json(&sandbox, "trim loop.toml -o point.toml")["warnings"].to_string(), "[]");
    assert_close(number(&json(&sandbox, "run point.toml --stop 1")["final"]["tank.h"]), 3.0, 1e-7);
    assert_matrix(
        &json(&sandbox, "linearize point.toml --from valve.u --to tank.h"),
        "b",
        &[[0.25]],
        1e-6,
    );
}
