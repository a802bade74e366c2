//! `if`, `when` and their kin, against closed forms.

use super::{assert_ends_at, run, run_by_each_interface};

#[test]
fn a_ball_bounces_when_it_should() {
    let body = include_str!("../../fixtures/models/ball.mo")
        .replace("model Ball", "")
        .replace("end Ball;", "");
    let first = f64::sqrt(2.0 / 9.81);
    let (third, speed) = (first * (1.0 + 2.0 * 0.8 + 2.0 * 0.64), 9.81 * first * 0.512);
    let since = 2.0 - third;
    assert_ends_at(
        &run(&body, 2.0),
        &[("bounces", 3.0), ("h", speed * since - 4.905 * since * since)],
    );
}

#[test]
fn switches_fall_on_their_instants_whatever_the_rows() {
    let body = "parameter Real on = 0.123; Real pulse, saw, stairs, duty, late;
        equation
        der(pulse) = if time > on and time <= on + 1e-4 then 1 else 0;
        der(saw) = mod(time, 0.3);
        der(stairs) = ceil(2*time) + div(-7*time, 2);
        der(duty) = if sin(20*time) > 0.5 then 1 else 0;
        if time < 0.7 then der(late) = 0; elseif time < 0.8 then der(late) = 1; else 2*der(late) = 1; end if;";
    let pi = std::f64::consts::PI;
    let duty = (3.0 * 2.0 * pi / 3.0 + 20.0 - 6.0 * pi - pi / 6.0) / 20.0;
    let stairs = 1.5 - (2.0 + 2.0 * 2.0 + 3.0) / 7.0;
    assert_ends_at(
        &run(body, 1.0),
        &[("pulse", 1e-4), ("saw", 0.14), ("stairs", stairs), ("duty", duty), ("late", 0.2)],
    );
}

#[test]
fn a_tank_runs_dry_although_its_outflow_has_no_value_below_zero() {
    let body = "Real h(start = 1), spilt; equation der(h) = if h > 0 then -1 - sqrt(h) else 0; der(spilt) = if h > 0 then 1 else 0;";
    assert_ends_at(&run(body, 1.0), &[("spilt", 2.0 - 2.0 * 2.0_f64.ln())]);
}

#[test]
fn a_thermostat_remembers_its_side() {
    let body =
        "Real T(start = 0), a, b; Boolean on(start = true), latch(start = true); Integer starts;
        equation
        on = T < 1 or pre(on) and T < 2;
        der(T) = if on then 1 else -1;
        when T > 1.75 then latch = false; elsewhen T < 1.25 then latch = true; end when;
        der(a) = if latch then 1 else 0;
        when edge(on) then starts = pre(starts) + 1; b = time; end when;";
    assert_ends_at(
        &run(body, 5.6),
        &[("T", 1.6), ("starts", 2.0), ("b", 5.0), ("a", 1.75 + 1.0 + 0.85)],
    );
}

#[test]
fn sampled_equations_see_each_other_at_one_instant() {
    let body = "Real x(start = 1), u, slow, old, next(start = 0.25); Integer ticks, own, first;
        equation
        der(x) = u;
        when sample(0, 0.1) then u = -2*x; old = pre(u); ticks = pre(ticks) + 1; end when;
        when sample(0, 0.3) then slow = u; end when;
        when time >= next then next = pre(next) + 0.25; own = pre(own) + 1; end when;
        when {initial(), time > 9} then first = 7; end when;";
    let at = |tick: i32| 0.8_f64.powi(tick);
    let expected = [
        ("x", at(10)),
        ("slow", -2.0 * at(9)),
        ("old", -2.0 * at(9)),
        ("ticks", 11.0),
        ("own", 4.0),
        ("first", 7.0),
    ];
    assert_ends_at(&run(body, 1.0), &expected);
}

#[test]
fn an_ideal_diode_conducts_one_way() {
    let body = "Real i, v, s, charge; Boolean off;
        equation off = s < 0; v = if off then s else 0; i = if off then 0 else s;
        sin(time) = 2*i + v; der(charge) = i;";
    assert_ends_at(&run(body, 6.0), &[("charge", 1.0)]);
}

#[test]
fn states_that_are_set_to_each_other_swap() {
    let body = "Real a(start = 1), b(start = 2); equation der(a) = 0; der(b) = 0;
        when time > 0.3 then reinit(a, b); reinit(b, a); end when;";
    assert_ends_at(&run(body, 1.0), &[("a", 2.0), ("b", 1.0)]);
}

#[test]
fn no_pulse_is_lost_however_long_the_run() {
    let turn = std::f64::consts::TAU;
    for (level, periods) in [(0.5_f64, 365.0), (0.9, 500.0), (0.9999, 200.0)] {
        for pulse in ["max(0, sin(W*time) - L)", "-min(L - sin(phase), 0)"] {
            let body = format!("Real phase, area; equation der(phase) = W; der(area) = {pulse};");
            let body = body.replace('W', &turn.to_string()).replace('L', &level.to_string());
            let area = periods * 2.0 * (level.acos().sin() - level * level.acos()) / turn;
            assert_ends_at(&run(&body, periods), &[("area", area)]);
        }
        let body = format!(
            "Integer count; equation when sin({turn}*time) > {level} then count = pre(count) + 1; end when;"
        );
        assert_ends_at(&run(&body, periods), &[("count", periods)]);
    }
}

#[test]
fn a_short_bump_on_a_long_road_is_not_stepped_over() {
    let half_width = 0.01_f64;
    for (bump, area) in [
        ("max(0, 0.01 - abs(d))", half_width.powi(2)),
        ("max(0, 1 - (d/0.01)^2)", 4.0 / 3.0 * half_width),
        ("max(0, 1 - (d/0.01)^4)", 8.0 / 5.0 * half_width),
        ("max(0, min(x - 53.327, 53.347 - x))", half_width.powi(2)),
        ("min(distance, 0.01) - 0.01", -half_width.powi(2)),
        ("max(-2*distance + 0.02, 0)", 2.0 * half_width.powi(2)),
    ] {
        for speed in [1.0, 30.0] {
            let body = format!(
                "Real x, area; protected Real d, distance;
                equation der(x) = {speed}; d = x - 53.337; distance = abs(d); der(area) = {bump};"
            );
            for results in run_by_each_interface(&body, 100.0) {
                let share = results.last("m.area").unwrap() * speed / area;
                // A pointed tip has no event, and costs a few millionths.
                assert!((share - 1.0).abs() < 1e-5, "{share} of {bump} at {speed} m/s");
            }
        }
    }
}

#[test]
fn a_stiff_plant_may_rest_on_a_corner() {
    for flow in ["max(0, k*(a - b))", "max(0, min(k, a - b))", "max(0, abs(b) - 0.7)"] {
        let body = format!(
            "Real a(start = 1), b, k(start = 1);
            equation der(k) = 0.01*(2 - k); der(a) = 0.7 - a; der(b) = 1e4*(a - b) + {flow};"
        );
        assert_ends_at(&run(&body, 1e6), &[("b", 0.7)]);
    }
}

#[test]
fn a_step_at_the_start_comes_after_the_initialisation() {
    let body = "Real x, y, held(start = 0, fixed = true); initial equation der(x) = 0; y = 0;
        equation der(x) = (if time > 0 then 1 else 0) - x; der(y) = held - y;
        when time > 0 then held = 1; end when;";
    let rise = 1.0 - f64::exp(-1.0);
    assert_ends_at(&run(body, 1.0), &[("x", rise), ("y", rise)]);
}

#[test]
fn a_rectifier_charges_alike_in_each_period() {
    let body = "Real v; equation 1e-3*der(v) = max(0, 325*sin(100*Modelica.Constants.pi*time) - v) - v/1000;";
    // From SciPy, with steps of at most 20 µs.
    for stop in [0.4, 1.0, 3.0] {
        assert_ends_at(&run(body, stop), &[("v", 315.784_461)]);
    }
}
