//! Filters, delays, discrete blocks and logic in diagrams, with rows that line up with nothing.

use std::f64::consts::{PI, TAU};

use fmuloop::{Recording, System};

use super::blocks::diagram;
use crate::support::{assert_close, assert_mentions};

fn run(experiment: &str, lines: &[&str]) -> Recording {
    System::from_toml(&diagram(experiment, lines)).unwrap().run().unwrap()
}

#[track_caller]
fn assert_follows(results: &Recording, name: &str, tolerance: f64, exact: impl Fn(f64) -> f64) {
    for (&time, &value) in results.times().iter().zip(results.values(name).unwrap()) {
        let exact = exact(time);
        assert!((value - exact).abs() <= tolerance, "{name} at {time}: {value} is not {exact}");
    }
}

fn rise(time: f64) -> f64 {
    1.0 - f64::exp(-time.max(0.0))
}

#[test]
fn a_continuous_pid_goes_through_both_limits_as_in_scipy_at_any_scale() {
    for (size, second, sign) in [(1.0, 1.0, 1.0), (1e-9, 1e4, -1.0), (1e9, 1e-4, 1.0)] {
        let [lower, upper] = if sign > 0.0 { [-0.5, 1.3] } else { [-1.3, 0.5] }.map(|it| it * size);
        let [integral, derivative, tracking, change, rows, stop] =
            [1.2, 0.4, 0.5, 8.0, 2.0, 12.0].map(|it| it * second);
        let lines: [&str; 3] = [
            &format!("r Step offset={size:e}, height={:e}, start_time={change:e}", -1.2 * size),
            &format!(
                "pid ContinuousPid gain={}, integral_time={integral:e}, derivative_time={derivative:e}, \
                 filter_ratio=8, setpoint_weight=0.7, derivative_weight=0.3, tracking_time={tracking:e}, \
                 lower_limit={lower:e}, upper_limit={upper:e} | setpoint='r.y', measurement='plant.y'",
                4.0 * sign
            ),
            &format!(
                "plant SecondOrder gain={sign}, natural_frequency={:e}, damping=0.75 | u='pid.y'",
                1.0 / second
            ),
        ];
        let results = run(&format!("stop = {stop:e}\nstep = {rows:e}"), &lines);
        // From DOP853 at a tolerance of 1e-12.
        for (row, exact) in
            [(1, 0.885113008), (2, 1.017360808), (5, -0.024779749), (6, -0.217143238)]
        {
            assert_close(results.values("plant.y").unwrap()[row] / size, exact, 1e-6);
        }
    }
}

#[test]
fn a_settled_loop_stays_settled_whatever_the_setpoint_weight() {
    for controller in ["Pid", "ContinuousPid"] {
        let pid = format!(
            "pid {controller} gain=3, integral_time=2, derivative_time=0.2, setpoint_weight=0.7, lower_limit=0, \
             start_at_rest=true, initial_output=145.5 | setpoint=291, measurement='filter.y', feedforward=4"
        );
        let lines = [
            &pid,
            "lead LeadLag gain=2, initial_output=291 | u='pid.y'",
            "notch Notch initial_output=291 | u='lead.y'",
            "plant TransferFunction numerator=[1,3], denominator=[9,8,3], initial_output=291 | u='notch.y'",
            "filter LowPass family='bessel', order=3, initial_output=291 | u='plant.y'",
        ];
        let results = run("stop = 5\nstep = 0.5", &lines);
        assert_follows(&results, "pid.y", 1e-5, |_| 145.5);
        assert_follows(&results, "filter.y", 1e-6, |_| 291.0);
    }
}

#[test]
fn filters_have_their_gain_and_phase_on_a_sine() {
    for (size, period) in [(1.0, 1.0), (-1e-9, 1e5), (1e9, 1e-5)] {
        let frequency = 1.0 / period;
        let lines: [&str; 6] = [
            &format!("wave Sine amplitude={size:e}, period={period:e}"),
            &format!("low LowPass order=3, cutoff_frequency={frequency:e} | u='wave.y'"),
            &format!("high HighPass order=3, cutoff_frequency={frequency:e} | u='wave.y'"),
            &format!("notch Notch frequency={frequency:e}, depth=0.1 | u='wave.y'"),
            &format!("beside Notch frequency={:e}, width=1.5 | u='wave.y'", 0.5 * frequency),
            &format!("slope Derivative gain={0:e}, time_constant={0:e} | u='wave.y'", period / TAU),
        ];
        let results = run(&format!("stop = {0:e}\nstep = {0:e}", 7.3 * period), &lines);
        let half = f64::sqrt(0.5);
        for (name, gain, turns) in [
            ("low.y", half, -0.375),
            ("high.y", half, 0.375),
            ("notch.y", 0.1, 0.0),
            ("beside.y", half, 0.125),
            ("slope.y", half, 0.125),
        ] {
            let exact = gain * f64::sin(TAU * (7.3 + turns));
            assert_close(results.last(name).unwrap() / size, exact, 1e-6);
        }
    }
}

#[test]
fn a_variable_delay_follows_a_wave_and_goes_back_over_a_jump() {
    for (size, second) in [(1.0, 1.0), (-1e-9, 1e-4)] {
        let bounds = format!("shortest_delay={:e}, longest_delay={:e}", 0.2 * second, 2.0 * second);
        let lines: [&str; 6] = [
            &format!("lag Sine offset={second:e}, amplitude={:e}, period={second:e}", 0.5 * second),
            &format!("wave Sine amplitude={size:e}, period={:e}", 1.7 * second),
            &format!("smooth VariableDelay {bounds} | u='wave.y', delay='lag.y'"),
            &format!("step Step height={size:e}, start_time={second:e}"),
            &format!("jump VariableDelay {bounds} | u='step.y', delay='lag.y'"),
            "area Integrator | u='jump.y'",
        ];
        let results =
            run(&format!("stop = {:e}\nstep = {:e}", 3.7 * second, 0.37 * second), &lines);
        let source = |time: f64| time - 1.0 - 0.5 * f64::sin(TAU * time);
        assert_follows(&results, "smooth.y", 1e-6 * f64::abs(size), |time| {
            size * f64::sin(TAU * source(time / second).max(0.0) / 1.7)
        });
        // The step comes out at 2 − a, goes back in at 2, and comes out for good at 2 + a.
        assert_close(results.last("area.y").unwrap() / size / second, 1.7, 1e-7);
        assert_follows(&results, "jump.y", 0.0, |time| {
            size * f64::from(source(time / second) > 1.0)
        });
    }
}

#[test]
fn a_transfer_matrix_adds_its_delayed_elements_from_rest() {
    let lines = [
        "step Step offset=2, start_time=0.5",
        "ramp Ramp offset=-1, height=10, duration=10",
        "g TransferMatrix numerators=[[0,3],[0,-2],[1,0],[0,4]], denominators=[[2,1],[1,1],[1,1],[0,1]], \
         dead_times=[[1,0.3],[0.7,0]], initial_output=[8,-4] | u=['step.y','ramp.y']",
    ];
    let results = run("stop = 7.4\nstep = 0.37", &lines);
    assert_follows(&results, "g.y[1]", 1e-6, |t| {
        8.0 + 3.0 * rise((t - 1.5) / 2.0) - 2.0 * ((t - 0.3).max(0.0) - rise(t - 0.3))
    });
    assert_follows(&results, "g.y[2]", 1e-6, |t| {
        f64::from(t > 1.2) * f64::exp(1.2 - t) + 4.0 * (t - 1.0)
    });
}

#[test]
fn discrete_loops_are_exact_with_and_without_feedthrough() {
    // Each plant is 0.1 / (z − 1), or that times z, which the loop turns into one pole.
    for (plant, input, output, pole, ahead) in [
        ("DiscreteIntegrator ", "u='pid.y'", "y", 0.8, 0),
        ("DiscreteTransferFunction numerator=[0.2], denominator=[2,-2]", "u='pid.y'", "y", 0.8, 0),
        ("DiscreteStateSpace a=[1], b=[0.05], c=[2]", "u=['pid.y']", "y[1]", 0.8, 0),
        ("DiscreteIntegrator rule='backward_euler'", "u='pid.y'", "y", 1.0 / 1.2, 0),
        ("DiscreteIntegrator rule='trapezoidal'", "u='pid.y'", "y", 0.9 / 1.1, 0),
        (
            "DiscreteTransferFunction numerator=[0.1,0], denominator=[1,-1]",
            "u='pid.y'",
            "y",
            1.0 / 1.2,
            1,
        ),
        ("DiscreteStateSpace a=[1], b=[0.1], d=[0.1]", "u=['pid.y']", "y[1]", 1.0 / 1.2, 1),
    ] {
        let name = format!("plant.{output}");
        let pid = format!("pid Pid gain=2 | setpoint=1, measurement='{name}'");
        let lines: [&str; 2] = [&format!("plant {plant} | {input}"), &pid];
        for algorithm in ["auto", "gauss-seidel"].iter().take(if pole == 0.8 { 2 } else { 1 }) {
            let results = run(&format!("stop = 1\nstep = 0.1\nalgorithm = '{algorithm}'"), &lines);
            assert_follows(&results, &name, 1e-9, |time| {
                1.0 - f64::powi(pole, (10.0 * time).round() as i32 + ahead)
            });
        }
    }
}

#[test]
fn logic_with_memory_sees_every_edge_between_two_rows() {
    // The wave is above one half from 1/12 to 5/12 of each period.
    let area = |name: &str| format!("{name}_area Integrator | u='{name}_real.y'");
    let real = |name: &str| format!("{name}_real Switch | condition='{name}.y'");
    let shares = [
        ("on", 1.0 / 3.0 - 0.1),
        ("off", 1.0 / 3.0 + 0.2),
        ("edge", 0.2),
        ("latch", 0.9 - 1.0 / 12.0),
    ];
    let meters = shares.map(|(name, _)| [real(name), area(name)]).concat();
    let mut lines = vec![
        "wave Sine ",
        "high Compare | u='wave.y', threshold=0.5",
        "on OnDelay delay=0.1 | u='high.y'",
        "never OnDelay delay=0.34 | u='high.y'",
        "off OffDelay delay=0.2 | u='high.y'",
        "edge Edge direction='either' | u='high.y'",
        "pulse BooleanPulse start_time=0.9, duty=0.01",
        "latch Latch | set='high.y', reset='pulse.y'",
        "timer Timer | u='high.y'",
        "timed Integrator | u='timer.y'",
        "half BooleanTable times=[4,4.5]",
        "count Counter increment=-2, initial_output=100 | u='high.y', reset='half.y'",
        "none Counter | u='never.y'",
        "clock Clock start_time=2, offset=5",
        "sample TriggeredSampler direction='falling' | u='clock.y', trigger='high.y'",
    ];
    lines.extend(meters.iter().map(String::as_str));
    let results = run("stop = 10\nstep = 10", &lines);
    for (name, share) in shares {
        assert_close(results.last(&format!("{name}_area.y")).unwrap(), 10.0 * share, 1e-7);
    }
    for (name, exact) in [
        ("timed.y", 10.0 / 18.0),
        ("count.y", 90.0),
        ("none.y", 0.0),
        ("sample.y", 12.0 + 5.0 / 12.0),
    ] {
        assert_close(results.last(name).unwrap(), exact, 1e-7);
    }
}

#[test]
fn adaptive_steps_take_a_timer_for_a_ramp_and_not_for_a_switch() {
    let lines = ["on BooleanStep ", "timer Timer | u='on.y'", "area Integrator | u='timer.y'"];
    let results = run("stop = 1.1\nstep = 0.01\nalgorithm = 'adaptive'", &lines);
    assert_close(results.last("area.y").unwrap(), 0.005, 1e-6);
    assert!(results.times().len() < 1000);
}

#[test]
fn logic_with_memory_can_close_a_loop() {
    let lines = [
        "wait OnDelay delay=0.3 | u='again.y'",
        "again Not | u='wait.y'",
        "count Counter | u='wait.y'",
        "pulse BooleanPulse start_time=0.5",
        "next Sum weights=[2], offset=1 | u=['held.y']",
        "held TriggeredSampler | u='next.y', trigger='pulse.y'",
    ];
    let results = run("stop = 10\nstep = 5", &lines);
    assert_eq!(results.last("count.y").unwrap(), 33.0);
    assert_close(results.last("held.y").unwrap(), 1023.0, 1e-6);
}

#[test]
fn a_trapezoid_has_its_area_with_slopes_or_jumps() {
    for (rise, top, fall) in [(0.1, 0.3, 0.2), (0.0, 0.001, 0.0), (0.7, 0.0, 0.0), (0.1, 0.2, 0.4)]
    {
        let wave = format!(
            "wave Trapezoid low=-1, high=2, rise_time={rise}, high_time={top}, fall_time={fall}, period=0.7, start_time={PI}"
        );
        let stop = PI + 14.0;
        let results =
            run(&format!("stop = {stop}\nstep = {stop}"), &[&wave, "area Integrator | u='wave.y'"]);
        let exact = 60.0 * (0.5 * (rise + fall) + top) - stop;
        assert_close(results.last("area.y").unwrap(), exact, 1e-8);
    }
}

#[test]
fn no_limit_is_no_limit() {
    let lines = [
        "growth Integrator y=1 | u='growth.y'",
        "low Minimum | u=['growth.y']",
        "pid Pid sample_time=10 | measurement='low.y'",
        "high Maximum | u=['pid.y']",
        "again ContinuousPid | measurement='high.y'",
    ];
    let end = run("stop = 80\nstep = 10", &lines).last("again.y").unwrap();
    assert_close(end / f64::exp(80.0), 1.0, 1e-5);
    let blow_up = ["square Product | u=['x.y','x.y']", "x Integrator y=1 | u='square.y'"];
    let error = System::from_toml(&diagram("stop = 2", &blow_up)).unwrap().run().err().unwrap();
    assert_mentions(error, &["the derivative of y"]);
}
