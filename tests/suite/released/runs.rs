//! The numbers of every built-in system and example, under each algorithm that was released.

use super::stored;
use crate::support::{ALGORITHMS, Sandbox, column, repository};

/// As a share of a variable's largest value. The solvers' own tolerances go up to this.
const TOLERANCE: f64 = 1e-6;

/// Settings that take back what a system has gained since: measured disturbances, an upper limit.
const AS_RELEASED: &[(&str, &[&str])] = &[
    ("house-heating-mpc", &["--set=controller.outdoor_temperature=0", "--set=controller.price=0"]),
    ("day-ahead.toml", &["--set=controller.outdoor_temperature=0", "--set=controller.price=0"]),
    ("day-ahead.toml", &["--set=controller.max_room_temperature=373"]),
];
/// Systems whose released numbers were wrong: the first one's loop was unstable, and the second's
/// moves missed the optimum, which tests/interop/test_mpc.py now holds them to.
const CORRECTED: &[&str] = &["house-heating-invariant", "mpc.toml"];

/// A system, the flags of its run, and the lines of numbers that it gave.
fn runs(text: &str) -> impl Iterator<Item = (String, Vec<&str>, std::str::Lines<'_>)> {
    text.split("\n\n").skip(1).map(|run| {
        let mut lines = run.lines();
        let mut words = lines.next().unwrap().split(' ');
        let name = words.next().unwrap();
        let file = name.ends_with(".toml").then(|| repository(name).display().to_string());
        (file.unwrap_or(name.to_owned()), words.collect(), lines)
    })
}

/// The flags that give a system the PI settings that it was released with, if it has been retuned.
fn released_tuning(system: &str) -> Vec<String> {
    let text = stored("rankine-tuning.txt");
    let lines = text.lines().filter_map(|line| line.split_once(" --set="));
    let own = lines.filter(|(systems, _)| systems.split(' ').any(|name| name == system));
    own.map(|(_, setting)| format!("--set={setting}")).collect()
}

#[test]
fn the_named_algorithms_give_their_released_numbers() {
    let (sandbox, text, mut faults) = (Sandbox::new(), stored("runs.txt"), Vec::new());
    assert_eq!(runs(&text).count(), 22 * 4);
    let is_corrected = |system: &str| CORRECTED.iter().any(|name| system.ends_with(name));
    for (system, flags, lines) in runs(&text).filter(|run| !is_corrected(&run.0)) {
        let settings = AS_RELEASED.iter().filter(|(name, _)| system.ends_with(name));
        let tuning = released_tuning(&system);
        let flags =
            flags.into_iter().chain(settings.flat_map(|(_, settings)| settings.iter().copied()));
        let flags = Vec::from_iter(flags.chain(tuning.iter().map(String::as_str)));
        let csv = sandbox.ok(&[&["run", &system, "-o", "-"], &flags[..]].concat());
        for line in lines {
            let (name, numbers) = line.split_once(' ').unwrap();
            let released = Vec::from_iter(numbers.split(' ').map(|it| it.parse::<f64>().unwrap()));
            let size = released.iter().fold(0.0, |size, value| value.abs().max(size));
            let now = &column(&csv, name)[1..];
            let is_near = |(now, then): (&f64, &f64)| (now - then).abs() <= TOLERANCE * size;
            if now.len() != released.len() || !now.iter().zip(&released).all(is_near) {
                faults.push(format!("{system} {}: {name} is {now:?}, not {numbers}", flags[0]));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn exported_files_give_the_very_rows_that_built_in_models_do() {
    let (sandbox, text) = (Sandbox::new(), stored("runs.txt"));
    sandbox.ok(&["export", "--all", "-o", "."]);
    for (system, flags, _) in runs(&text).filter(|(_, flags, _)| flags[0].ends_with("jacobi")) {
        sandbox.ok(&["export", &system, "-o", "system.toml"]);
        let built_in = sandbox.read("system.toml");
        let mut parts = built_in.split("model = \"");
        let first = parts.next().unwrap().to_owned();
        let exported =
            parts.fold(first, |text, part| text + "fmu = \"" + &part.replacen('"', ".fmu\"", 1));
        assert!(exported.contains(".fmu") && !exported.contains("model ="));
        sandbox.write("exported.toml", exported);
        for algorithm in ALGORITHMS {
            let algorithm = format!("--algorithm={algorithm}");
            let [built_in, exported] = ["system.toml", "exported.toml"]
                .map(|file| sandbox.ok(&["run", file, &algorithm, flags[1], "-o", "-"]));
            assert!(built_in == exported, "{system} {algorithm}");
        }
    }
}
