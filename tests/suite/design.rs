//! `identify`, `margins` and `tune`, against closed forms.

use std::f64::consts::PI;

use serde_json::Value;

use crate::support::{Sandbox, assert_close, assert_mentions, column};

pub fn words(command: &str) -> Vec<&str> {
    command.split_whitespace().collect()
}

pub fn json(sandbox: &Sandbox, command: &str) -> Value {
    serde_json::from_str(&sandbox.ok(&words(&format!("{command} --json")))).unwrap()
}

#[track_caller]
fn assert_within(share: f64, answer: &Value, expected: &[(&str, f64)]) {
    for &(name, value) in expected {
        let found = answer[name].as_f64().unwrap_or(f64::NAN);
        assert!((found / value - 1.0).abs() <= share, "{name} is not {value} in {answer:#}");
    }
}

const FOPDT: [(&str, f64); 3] = [("gain", -2.5), ("time_constant", 12.0), ("dead_time", 3.3)];

#[test]
fn identify_recovers_each_form_by_each_method() {
    let sandbox = Sandbox::new();
    let lags = "--set gain=-2.5 --set time_constant=12 --set dead_time=3.3";
    for method in ["least-squares", "moments"] {
        let flags = format!("--from u --to y --stop 200 --step 0.1 --method {method}");
        let identify = |rest: &str| json(&sandbox, &format!("identify {rest} {flags}"));
        let first = identify(&format!("Fopdt {lags} --set u=4"));
        assert_within(0.01, &first, &FOPDT);
        assert_within(0.01, &first["simc"], &[("gain", -12.0 / 16.5), ("integral_time", 12.0)]);
        assert_eq!(first["settled"], true);

        let second =
            identify(&format!("Sopdt {lags} --set second_time_constant=4 --model second-order"));
        assert_within(0.01, &second, &FOPDT);
        assert_within(0.01, &second, &[("second_time_constant", 4.0)]);
        let settings = [("gain", -16.0 / 16.5), ("integral_time", 16.0), ("derivative_time", 3.0)];
        assert_within(0.01, &second["simc"], &settings);

        let ringing = identify(
            "SecondOrder --set damping=0.4 --set natural_frequency=0.3 --model second-order",
        );
        assert_within(0.01, &ringing, &[("damping", 0.4), ("natural_frequency", 0.3)]);

        let ramp = identify(
            "Fopdt --set gain=2e6 --set time_constant=1e7 --set dead_time=5 --model integrator",
        );
        assert_within(0.01, &ramp, &[("gain", 0.2), ("dead_time", 5.0)]);
        assert_within(0.01, &ramp["simc"], &[("gain", 0.5), ("integral_time", 40.0)]);
    }
}

#[test]
fn the_settings_allow_for_the_sampling_of_the_controller() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "loop.toml",
        "experiment = { stop = 60, step = 0.1 }\n\
         components.plant = { model = 'SecondOrder', inputs.u = 'pid.y' }\n\
         [components.pid]\nmodel = 'Pid'\nparameters.sample_time = 0.5\ninputs.measurement = 'plant.y'",
    );
    let found =
        json(&sandbox, "identify loop.toml --from plant.u --to plant.y --model second-order");
    // Two lags of 1 s, a dead time of half a sample, and a closed-loop time of a whole one.
    assert_within(0.01, &found["simc"], &[("gain", 2.0 / 0.75), ("derivative_time", 0.5)]);
    let settings = found["simc"].as_object().unwrap().iter();
    let flags =
        String::from_iter(settings.map(|(name, value)| format!(" --set pid.{name}={value}")));
    let margins = json(&sandbox, &format!("margins loop.toml --at plant.u{flags}"));
    assert!(margins["phase_margin"].as_f64().unwrap() > 45.0, "{margins:#}");
}

#[test]
fn identify_recovers_a_measured_step_under_noise() {
    let sandbox = Sandbox::new();
    for seed in 0..4 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let row = |index: i32| {
            let time = 0.1 * f64::from(index - 100);
            let change = -5.0 * (1.0 - f64::exp((3.3 - time) / 12.0)).max(0.0);
            // A standard deviation of 3 % of the change.
            let noise = 0.52 * (rng.f64() - 0.5);
            format!("{time},{},{}\n", if index < 100 { 1 } else { 3 }, 20.0 + change + noise)
        };
        sandbox.write(
            "step.csv",
            format!("time,valve,level\n{}", String::from_iter((0..1000).map(row))),
        );
        let answer = json(&sandbox, "identify step.csv --from valve --to level");
        assert_within(0.05, &answer, &FOPDT);
        assert_eq!(answer["settled"], true);
    }
}

#[test]
fn identify_warns_of_a_short_test_and_refuses_a_useless_one() {
    let (sandbox, command) = (Sandbox::new(), "identify Fopdt --from u --to y");
    let short = sandbox.run(&words(&format!("{command} --stop 3 --report step.html")));
    assert_mentions(
        short.stderr + &sandbox.read("step.html"),
        &["warning: the response has not settled", "<h2>Test"],
    );
    sandbox.fails(&words(&format!("{command} --stop 0.5")), 2, &["does not answer"]);
    sandbox.fails(&words(&format!("{command} --size 0")), 2, &["tests nothing"]);
    let brief = sandbox.run(&words(&format!("{command} --set time_constant=1e3 --stop 10")));
    assert_mentions(brief.stderr, &["the gain are guesses"]);
    sandbox.write("flat.csv", "time,u,y\n0,1,0\n1,1,0\n2,1,1\n3,1,1\n");
    sandbox.fails(&words("identify flat.csv --from u --to y"), 2, &["never changes", "--size"]);
}

#[test]
fn identify_finds_a_double_lag_long_before_it_settles() {
    let lags = "--set time_constant=10 --set second_time_constant=10 --set dead_time=0";
    let command = format!("identify Sopdt --from u --to y {lags} --model second-order --step 0.01");
    let answer = json(&Sandbox::new(), &format!("{command} --stop 2"));
    assert_within(0.01, &answer, &[("gain", 1.0), ("natural_frequency", 0.1), ("damping", 1.0)]);
    assert_eq!(answer["settled"], false);

    // Under noise a far longer lag with a far higher gain fits as well.
    let (sandbox, inputs) = (Sandbox::new(), [vec![0.0; 5], vec![1.0; 60]].concat());
    let response = |time: f64| 1.0 - (1.0 + time / 200.0) * f64::exp(-time / 200.0);
    for seed in 0..8 {
        let rng = std::cell::RefCell::new(fastrand::Rng::with_seed(seed));
        let sense = |value| value + 0.005 * rng.borrow_mut().f64();
        sandbox.write("test.csv", record(&inputs, response, sense));
        let answer = json(&sandbox, "identify test.csv --from u --to y --model second-order");
        assert_within(0.5, &answer, &[("gain", 1.0)]);
    }
}

/// A record, every 2 s, of the sum of the answers to each move of an input that was zero before.
fn record(
    inputs: &[f64],
    step_response: impl Fn(f64) -> f64,
    sense: impl Fn(f64) -> f64,
) -> String {
    let moves = Vec::from_iter(
        inputs.iter().zip([0.0].iter().chain(inputs)).map(|(now, before)| now - before),
    );
    let row = |row: usize| {
        let answers = moves[..row].iter().enumerate().filter(|it| *it.1 != 0.0);
        let sum: f64 =
            answers.map(|(at, size)| size * step_response(2.0 * (row - at) as f64)).sum();
        format!("{},{},{}\n", 2 * row, inputs[row], sense(20.0 + sum))
    };
    format!("time,u [W],y [K]\n{}", String::from_iter((0..inputs.len()).map(row)))
}

#[test]
fn identify_takes_any_input_signal() {
    let (sandbox, mut rng) = (Sandbox::new(), fastrand::Rng::with_seed(1));
    // It starts at the first row, so the record does not show the level before it.
    let binary = Vec::from_iter((0..50).flat_map(|_| [if rng.bool() { 1.0 } else { -1.0 }; 3]));
    // The second step is small enough to pass for noise on the first.
    let stairs = [vec![0.0; 5], vec![50.0; 60], vec![58.0; 60]].concat();
    let delayed = |time: f64| (time - 33.3).max(0.0);
    let first = |time| -2.5 * (1.0 - f64::exp(-delayed(time) / 12.0));
    let second = |time| {
        let decay = |lag: f64| lag * f64::exp(-delayed(time) / lag);
        -2.5 * (1.0 - (decay(12.0) - decay(4.0)) / 8.0)
    };
    let ringing = |time| {
        let (sine, cosine) = (0.16 * delayed(time)).sin_cos();
        -2.5 * (1.0 - f64::exp(-0.12 * delayed(time)) * (cosine + 0.75 * sine))
    };
    let check =
        |inputs: &[f64], model: &str, response: &dyn Fn(f64) -> f64, lags: &[(&str, f64)]| {
            sandbox.write("test.csv", record(inputs, response, |value| value));
            let answer =
                json(&sandbox, &format!("identify test.csv --from u --to y --model {model}"));
            assert_within(1e-4, &answer, &[("gain", -2.5), ("dead_time", 33.3), ("fit", 1.0)]);
            assert_within(1e-4, &answer, lags);
            answer
        };
    let answer = check(&stairs, "first-order", &first, &[("time_constant", 12.0)]);
    assert_eq!((&answer["gain_unit"], &answer["settled"]), (&"K per W".into(), &true.into()));
    check(&binary, "first-order", &first, &[("time_constant", 12.0)]);
    check(
        &binary,
        "second-order",
        &second,
        &[("time_constant", 12.0), ("second_time_constant", 4.0)],
    );
    check(&binary, "second-order", &ringing, &[("natural_frequency", 0.2), ("damping", 0.6)]);
    check(&binary, "integrator", &|time| -2.5 * delayed(time), &[]);
    sandbox.fails(
        &words("identify test.csv --from u --to y --method moments"),
        2,
        &["one sharp step"],
    );
}

#[test]
fn the_closed_loop_time_allows_for_a_coarse_sensor() {
    let (sandbox, command) =
        (Sandbox::new(), "identify test.csv --from u --to y --model second-order");
    let inputs = [vec![0.0], vec![50.0; 400]].concat();
    let response = |time: f64| {
        let decay = |lag: f64| lag * f64::exp(-time / lag);
        0.7 * (1.0 - (decay(140.0) - decay(20.0)) / 120.0)
    };
    sandbox.write("test.csv", record(&inputs, response, |value| value));
    assert_within(0.01, &json(&sandbox, command), &[("closed_loop_time", 14.0)]);

    sandbox.write("test.csv", record(&inputs, response, |value| 0.32 * (value / 0.32).round()));
    let answer = json(&sandbox, command);
    // Rounding errs by 0.32 / √12, and by less once the output creeps.
    assert_within(0.3, &answer, &[("noise", 0.32 / 12.0_f64.sqrt())]);
    // The derivative makes the gain 11 times as high, and the step was 50.
    assert_within(
        0.02,
        &answer["simc"],
        &[("gain", 5.0 / 11.0 / answer["noise"].as_f64().unwrap())],
    );
    sandbox.fails(&words(&format!("{command} --closed-loop-time 5")), 0, &["noise moves"]);
}

fn with_loop(plant: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let system = format!(
        r#"experiment = {{ stop = 60, step = 0.02 }}
        [components]
        pid = {{ model = "Pid", parameters.sample_time = 0.02, inputs = {{ setpoint = 1, measurement = "plant.y" }} }}
        plant = {{ model = "{plant}", inputs.u = "pid.y" }}"#
    );
    sandbox.write("loop.toml", system);
    sandbox
}

#[test]
fn the_margins_of_a_sampled_integrator_are_exact_wherever_it_is_broken() {
    // L = 0.5 / (z − 1), with a sample time of 0.5 s.
    let (sandbox, angle) = (with_loop("Integrator"), 2.0 * 0.25_f64.asin());
    let lead = PI / 2.0 - angle / 2.0;
    for input in ["plant.u", "pid.measurement", "plant.y"] {
        let answer =
            json(&sandbox, &format!("margins loop.toml --at {input} --set pid.sample_time=0.5"));
        let expected = [
            ("gain_margin", 20.0 * 4.0_f64.log10()),
            ("phase_margin", lead.to_degrees()),
            ("delay_margin", 0.5 * lead / angle),
            ("sensitivity_peak", 4.0 / 3.0),
        ];
        assert_within(1e-5, &answer, &expected);
        assert_within(1e-3, &answer, &[("complementary_peak", 1.0)]);
    }
    // Jacobi delays the controller by a step: L = 0.25 / (z·(z − 1)).
    let flags = "--set pid.sample_time=0.25 --step 0.25 --algorithm jacobi";
    let answer = json(&sandbox, &format!("margins loop.toml --at plant.u {flags}"));
    assert_within(1e-5, &answer, &[("gain_margin", 20.0 * 4.0_f64.log10())]);
}

#[test]
fn the_margins_of_a_simc_loop_are_skogestads() {
    // L = e^(−2s) / (4s), to which the hold adds 0.01 s.
    let flags = "--set plant.dead_time=1.99 --set plant.time_constant=4 --set pid.integral_time=4";
    let answer = json(&with_loop("Fopdt"), &format!("margins loop.toml --at plant.u {flags}"));
    let expected = [
        ("gain_margin", 20.0 * PI.log10()),
        ("phase_margin", 90.0 - 0.5_f64.to_degrees()),
        ("delay_margin", 2.0 * (PI - 1.0)),
        ("sensitivity_peak", 1.59),
    ];
    assert_within(0.005, &answer, &expected);
}

#[test]
fn margins_count_what_the_loop_does_at_rest() {
    let margins = |plant: &str, flags: &str| {
        json(&with_loop(plant), &format!("margins loop.toml --at plant.u --stop 30 {flags}"))
    };
    // L(0) = −3, so the gain may fall to a third.
    let unstable = margins("TransferFunction", "--set plant.denominator=[1,-1] --set pid.gain=3");
    let expected = [("gain_reduction_margin", 20.0 * 3.0_f64.log10()), ("complementary_peak", 1.5)];
    assert_within(1e-4, &unstable, &expected);
    assert_eq!(unstable["gain_reduction_margin_frequency"], 0.0);
    // Positive feedback, with L(0) = −0.5.
    let positive = margins("FirstOrder", "--set plant.gain=-0.5");
    assert_within(
        1e-4,
        &positive,
        &[("gain_margin", 20.0 * 2.0_f64.log10()), ("sensitivity_peak", 2.0)],
    );
    // An integral so slow that it outlasts the test.
    let slow = margins("FirstOrder", "--set pid.integral_time=20");
    assert_eq!(
        (&slow["complementary_peak"], &slow["gain_reduction_margin"]),
        (&1.0.into(), &Value::Null)
    );
}

#[test]
fn a_loop_broken_at_an_output_has_all_its_branches() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "loop.toml",
        "experiment = { stop = 30, step = 0.5 }\n[components]\n\
         pid = { model = 'Pid', parameters.sample_time = 0.5, inputs.measurement = 'sum.y' }\n\
         a = { model = 'Integrator', inputs.u = { from = 'pid.y', factor = 0.25 } }\n\
         b = { model = 'Integrator', inputs.u = { from = 'pid.y', factor = 0.75 } }\n\
         sum = { model = 'Sum', parameters.weights = [1, 1], inputs.u = ['a.y', 'b.y'] }\n\
         aside = { model = 'Pid', parameters.sample_time = 5, inputs.measurement = 'pid.y' }",
    );
    // Together, L = 0.5 / (z − 1).
    let answer = json(&sandbox, "margins loop.toml --at pid.y");
    assert_within(1e-5, &answer, &[("gain_margin", 20.0 * 4.0_f64.log10())]);
    sandbox.fails(&words("margins loop.toml --at aside.y"), 2, &["in no loop"]);
}

#[test]
fn margins_refuses_a_loop_that_is_open_or_unstable() {
    let (sandbox, command) = (with_loop("Fopdt"), "margins loop.toml --stop 20 --at");
    sandbox.fails(&words(&format!("{command} pid.setpoint")), 2, &["in no loop"]);
    sandbox.fails(
        &words(&format!("{command} plant.u --set pid.manual=true")),
        2,
        &["not come back", "quantisation"],
    );
    sandbox.fails(
        &words(&format!("{command} plant.u --set pid.gain=3")),
        1,
        &["unstable", "quantisation"],
    );
}

#[test]
fn tune_finds_the_gain_with_the_least_squared_error() {
    // For K·e^(−s)/s the integral is (1 + sin K) / (2K·cos K), which is least where K = cos K.
    let sandbox = with_loop("Fopdt");
    let score = r#"ise = { model = "Ise", inputs = { setpoint = 1, measurement = "plant.y" } }"#;
    sandbox.write("loop.toml", format!("{}\n{score}", sandbox.read("loop.toml")));
    let plant = "--set plant.gain=1e6 --set plant.time_constant=1e6 --set plant.dead_time=0.99";
    let command = format!("tune loop.toml {plant} --stop 20 --metric ise.y --runs 45");
    let answer = json(&sandbox, &format!("{command} --vary pid.gain=0.1..1.5 -o tuned.toml"));
    assert_within(0.01, &answer["parameters"], &[("pid.gain", 0.739_085)]);
    let rerun = column(&sandbox.ok(&words("run tuned.toml -o -")), "ise.y");
    assert_close(rerun[rerun.len() - 1], answer["best"].as_f64().unwrap(), 1e-12);
    sandbox.fails(&words(&format!("{command} --vary pid.gain=1,2")), 2, &["needs bounds"]);
}

#[test]
fn tune_follows_a_narrow_valley_and_says_how_it_ended() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "fit.toml",
        "experiment = { stop = 400, step = 20 }\n[components]\n\
         model = { model = 'FirstOrder', inputs.u = 50 }\n\
         plant = { model = 'FirstOrder', parameters = { gain = 0.7, time_constant = 300 }, inputs.u = 50 }\n\
         error = { model = 'Ise', inputs = { setpoint = 'plant.y', measurement = 'model.y' } }",
    );
    let command = "tune fit.toml --vary model.gain=0.1..2 model.time_constant=50..900 --metric";
    let answer = json(&sandbox, &format!("{command} error.y"));
    assert_within(
        1e-4,
        &answer["parameters"],
        &[("model.gain", 0.7), ("model.time_constant", 300.0)],
    );
    assert_eq!(answer["ending"], "converged");
    sandbox.fails(&words(&format!("{command} error.y --runs 15")), 0, &["runs ran out"]);
    assert_eq!(json(&sandbox, &format!("{command} plant.u --runs 12"))["ending"], "flat");
}

#[test]
#[cfg(target_os = "linux")]
fn a_crash_costs_tune_one_run() {
    // It crashes at 13, where the search begins.
    let command = "tune crashing.fmu --set real_in=13 --vary real_in=12..14 --metric real_out";
    let sandbox = crate::foreign::with_crashing_fmu();
    let answer = json(&sandbox, &format!("{command} --stop 1 --step 0.5 --runs 20"));
    assert_eq!((&answer["best"], &answer["failed"]), (&12.0.into(), &1.into()), "{answer:#}");
}

#[test]
fn tune_beats_the_best_of_the_nine_heating_cases() {
    let bounds = "outer.gain=0.3..5 outer.integral_time=500..10000 selector.switch_point=0.5..0.99";
    let command = format!("tune dac-heating --metric mark_180.mark --runs 24 --vary {bounds}");
    let answer = json(&Sandbox::new(), &command);
    // The system as given is case VII, the best of them.
    assert_within(1e-3, &answer, &[("before", 7.944e6)]);
    assert!(answer["best"].as_f64().unwrap() < 7.9e6, "{answer:#}");
}

#[test]
fn margins_find_the_sampler_behind_a_gain_and_warn_of_one_behind_a_lag() {
    let sandbox = Sandbox::new();
    let margins = |between: &str, at: &str| {
        let system = format!(
            "experiment = {{ stop = 90, step = 0.01 }}
            [components]
            valve = {{ model = '{between}', inputs.u = 'pid.y' }}
            plant = {{ model = 'FirstOrder', inputs.u = 'valve.y' }}
            [components.pid]
            model = 'Pid'
            parameters = {{ gain = 0.5, sample_time = 0.25, integral_time = 2 }}
            inputs = {{ setpoint = 1, measurement = 'plant.y' }}"
        );
        sandbox.write("loop.toml", system);
        let outcome = sandbox.run(&["margins", "loop.toml", "--json", "--at", at]);
        let found: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
        (found["gain_margin"].as_f64().unwrap(), outcome.stderr)
    };
    let (behind, beside) = (margins("Gain", "plant.u"), margins("Gain", "pid.y"));
    assert_close(behind.0, beside.0, 1e-6);
    assert_eq!(behind.1, "");
    assert_mentions(margins("FirstOrder", "plant.u").1, &["`pid` samples this loop"]);
}
