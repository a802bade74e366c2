//! The built-in systems and the examples under `auto`.

use rayon::prelude::*;
use serde_json::Value as Json;

use crate::support::{Sandbox, column};

/// Each system, with its own step and stop time.
fn systems(sandbox: &Sandbox) -> Vec<(String, f64, f64)> {
    let json = |arguments: &[&str]| serde_json::from_str::<Json>(&sandbox.ok(arguments)).unwrap();
    let listed = json(&["list", "--json"]);
    let describe = |system: &Json| {
        let name = system["name"].as_str().unwrap();
        let experiment = &json(&["info", name, "--json"])["experiment"];
        (
            name.to_owned(),
            experiment["step"].as_f64().unwrap(),
            experiment["stop"].as_f64().unwrap(),
        )
    };
    listed["systems"].as_array().unwrap().iter().map(describe).collect()
}

#[test]
fn co_simulation_converges_to_auto_and_auto_does_not_warn() {
    let sandbox = Sandbox::new();
    systems(&sandbox).par_iter().for_each(|(name, step, stop)| {
        let span = (40.0 * step).min(*stop);
        // Every other row lies between two ticks. At a tick, Jacobi is late however short its step.
        let times = [format!("--stop={span}"), format!("--record-interval={}", 2.5 * step)];
        let run = |algorithm: &str, step: f64| {
            let flags = [format!("--algorithm={algorithm}"), format!("--step={step}")];
            let outcome =
                sandbox.run(&["run", name, "-o", "-", &times[0], &times[1], &flags[0], &flags[1]]);
            assert_eq!(outcome.status, 0, "{name}: {}", outcome.stderr);
            assert!(
                algorithm != "auto" || !outcome.stderr.contains("warning"),
                "{}",
                outcome.stderr
            );
            outcome.stdout
        };
        let solved = run("auto", step / 2.0);
        let distance = |other: &str| {
            let of_column = |name| {
                let (solved, other) = (column(&solved, name), column(other, name));
                let size = solved.iter().fold(1e-9, |size, value| value.abs().max(size));
                solved
                    .iter()
                    .zip(&other)
                    .skip(1)
                    .step_by(2)
                    .map(|(a, b)| (a - b).abs() / size)
                    .sum::<f64>()
            };
            solved.lines().next().unwrap().split(',').map(of_column).sum::<f64>()
        };
        for algorithm in ["gauss-seidel", "jacobi"] {
            let [coarse, fine] = [4.0, 32.0].map(|parts| distance(&run(algorithm, step / parts)));
            assert!(
                fine <= 0.25 * coarse || fine < 1e-4,
                "{name}, {algorithm}: {coarse}, then {fine}"
            );
        }
    });
}
