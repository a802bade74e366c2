//! Equations in any order and any form, at any scale.

use fastrand::Rng;

use super::{assert_ends_at, model, run};
use crate::support::assert_mentions;

#[test]
fn order_and_form_do_not_matter() {
    let mut random = Rng::with_seed(1);
    let forms = [
        ["der(x) = v;", "v - der(x) = 0;", "2*v = der(x)*2;"],
        ["m*der(v) = F - k*x;", "der(v) = (F - k*x)/m;", "0 = F/m - der(v) - x*k/m;"],
        ["F = 3*k*s;", "F^3 + F = 27*(k*s)^3 + 3*k*s;", "exp(F/(k*s)) = exp(3);"],
    ];
    for scale in [1e-6, 1e-3, 1.0, 1e3, 1e6, -1.0] {
        for _ in 0..3 {
            let mut equations = forms.map(|forms| random.choice(forms).unwrap());
            random.shuffle(&mut equations);
            let body = format!(
                "parameter Real m = 2, k = 8, s = {scale:e}; Real x, v, F; equation {}",
                equations.join(" ")
            );
            assert_ends_at(&run(&body, 1.0), &[("x", 3.0 * scale * (1.0 - 2.0_f64.cos()))]);
        }
    }
}

#[test]
fn a_network_of_pipes_is_solved_from_rest_and_through_a_reversal() {
    let body = "Real p, q1, q2, q3, head = 1e5*(1 - time);
        equation head - p = 2e9*q1*abs(q1); p = 8e9*q2*abs(q2); p = 32e9*q3*abs(q3); q1 = q2 + q3;";
    // Side by side the two pipes pass as much as one of 32/9 · 1e9.
    let flow = -f64::sqrt(1e5 / (2e9 + 32e9 / 9.0));
    assert_ends_at(&run(body, 2.0), &[("q1", flow), ("q3", flow / 3.0)]);
}

#[test]
fn initial_equations_and_start_values_share_the_start() {
    let lags = "parameter Real a = 2, b = 3*a; parameter Real load(fixed = false); Real x(start = b), y(start = 9), z(start = 5);
        initial equation der(y) = 0; der(z) = 0; z = 1;
        equation der(x) = 0; der(y) = x - y^3; der(z) = load - a*z;";
    assert_ends_at(&run(lags, 1.0), &[("x", 6.0), ("y", 6.0_f64.cbrt()), ("z", 1.0)]);
    let mut system = model(lags).unwrap();
    assert_ends_at(&system.set("m.a", 9.0).unwrap().run().unwrap(), &[("y", 3.0)]);
    assert_mentions(system.set("m.b", 1.0).unwrap_err(), &["is calculated"]);

    let mut system = model("output Real x(start = 1); equation der(x) = -x;").unwrap();
    assert_ends_at(&system.set("m.x", 5.0).unwrap().run().unwrap(), &[("x", 5.0 / 1.0_f64.exp())]);
}

#[test]
fn a_run_that_fails_names_the_equation() {
    for (body, cause) in [
        (
            "input Real u; output Real y;\nequation\ny = 2 + 1/u;",
            "division by zero in `y = 2 + 1/u` (equations of m:4)",
        ),
        (
            "parameter Real m = 0; output Real v;\nequation\nm*der(v) = 1;",
            "division by zero in `m*der(v) = 1`",
        ),
        ("parameter Real a = 0, b = 1/a; output Real y = b;", "division by zero in `b = 1/a`"),
        (
            "output Real h(start = 0.1); Real q; equation der(h) = -q - 1; q = sqrt(h);",
            "the square root of -",
        ),
        ("output Real y = max(log(0.5 - time), 0);", "the logarithm of"),
        (
            "output Real x(start = 1); equation x^2 = 0.5 - time;",
            "no solution was found for `x` in `x^2 = 0.5 - time`",
        ),
        (
            "output Real x, y; equation x + y = 1; 2*x + 2*y = time;",
            "no unique solution for `x`, `y`",
        ),
        (
            "output Real x; equation der(x) = 1; assert(x < 0.25, \"too full\");",
            "too full (equations of m:2) at t = 0.25",
        ),
        (
            "output Real x(start = 1); equation der(x) = 0; assert(x < 0, \"never right\");",
            "never right",
        ),
        ("output Real x; equation x = if x > 0 then -1 else 1;", "contradicts its own effect"),
        ("output Integer n; equation n = pre(n) + 1;", "fire without end"),
        ("output Integer n; equation when sample(0, 0) then n = 1; end when;", "the interval is 0"),
    ] {
        for algorithm in [fmuloop::Algorithm::Auto, fmuloop::Algorithm::Jacobi] {
            assert_mentions(
                model(body).unwrap().set_algorithm(algorithm).run().expect_err(body),
                &[cause],
            );
        }
    }
}

#[test]
fn an_unknown_keeps_to_its_branch() {
    let body = "Real crank, rod, steep, root(start = 1), u;
        equation der(crank) = 100; sin(rod) = 0.9*sin(crank);
        u = if time > 5 then 100 else 0.1; tan(steep) = u; 1/root^2 = u;";
    let rod = f64::asin(0.9 * 1000_f64.sin());
    assert_ends_at(&run(body, 10.0), &[("rod", rod), ("steep", 100_f64.atan()), ("root", 0.1)]);
}

#[test]
fn long_rows_hide_no_pulse_from_a_model_that_runs_alone() {
    let body =
        "output Real x(start = 1); equation der(x) = (1 - x)/500 + exp(-((time - 437.3)/2)^2);";
    let left = 2.0 * std::f64::consts::PI.sqrt() * f64::exp(-562.7 / 500.0 + 4e-6);
    for step in [1000.0, 250.0, 15.0] {
        let mut system = model(body).unwrap();
        system.set_stop(1000.0).unwrap().set_step(step).unwrap();
        assert_ends_at(&system.run().unwrap(), &[("x", 1.0 + left)]);
    }
}

#[test]
fn a_culture_that_is_washed_out_recovers_on_time() {
    // It falls to 1e-29 half way.
    let body = "output Real x(start = 1); equation der(x) = tanh((time - 80)/20)*x;";
    assert_ends_at(&run(body, 160.0), &[("x", 1.0)]);
}
