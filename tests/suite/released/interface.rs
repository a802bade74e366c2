//! Commands, flags, JSON keys, C functions and stored files.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use super::stored;
use crate::design::{json, words};
use crate::support::{Sandbox, assert_close, column, repository};

fn with_loop() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("loop.toml", stored("loop.toml"));
    sandbox
}

#[test]
fn every_command_keeps_its_flags() {
    for line in stored("commands.txt").lines() {
        let [command, flags @ ..] = &words(line)[..] else { panic!("an empty line") };
        let help = Sandbox::new().ok(&[command, "--help"]);
        let known = BTreeSet::from_iter(help.split([' ', ',', '[', '\n']));
        for flag in flags {
            assert!(known.contains(flag), "`{command}` has lost {flag}");
        }
    }
}

/// The path to every key, with arrays passed through.
fn keys(value: &Value, prefix: &str) -> BTreeSet<String> {
    match value {
        Value::Array(items) => items.iter().flat_map(|item| keys(item, prefix)).collect(),
        Value::Object(fields) => (fields.iter())
            .flat_map(|(key, value)| {
                let inner = keys(value, &format!("{prefix}{key}."));
                inner.into_iter().chain([format!("{prefix}{key}")])
            })
            .collect(),
        _ => BTreeSet::new(),
    }
}

#[test]
fn every_answer_keeps_its_json_keys() {
    for entry in stored("json-keys.txt").split("\n\n") {
        let (command, released) = entry.split_once('\n').unwrap();
        let known = keys(&json(&with_loop(), command), "");
        for key in released.split_whitespace() {
            assert!(known.contains(key), "`{command}` has lost the key {key}");
        }
    }
}

#[test]
fn the_c_header_keeps_its_declarations() {
    let declarations = |header: String| {
        let is_code = |line: &&str| !line.trim_start().starts_with(['/', '*', '#']);
        let code = String::from_iter(header.lines().filter(is_code).flat_map(|line| [line, " "]));
        let statements = code.split(';').map(|it| Vec::from_iter(it.split_whitespace()).join(" "));
        let own = |statement: String| statement.replace("extern \"C\" { ", "");
        BTreeSet::from_iter(statements.map(own))
    };
    let released = declarations(stored("fmuloop.h"));
    let current = declarations(fs::read_to_string(repository("include/fmuloop.h")).unwrap());
    assert!(released.len() > 20);
    assert_eq!(Vec::from_iter(released.difference(&current)), [""; 0]);
}

#[test]
fn an_exported_system_structure_runs_as_its_system_file_does() {
    let sandbox = with_loop();
    sandbox.write("loop.ssd", stored("loop.ssd"));
    sandbox.ok(&words("export Pid Fopdt Iae --co-simulation-only -o resources"));
    for (number, model) in (1..).zip(["Pid", "Fopdt", "Iae"]) {
        let [from, to] = [String::new(), format!("{number:04}_")]
            .map(|prefix| sandbox.path(&format!("resources/{prefix}{model}.fmu")));
        fs::rename(from, to).unwrap();
    }
    assert_eq!(
        sandbox.ok(&words("run loop.ssd -o -")),
        sandbox.ok(&words("run loop.toml --record=plant.y --algorithm=jacobi -o -"))
    );
}

#[test]
fn a_sweep_folder_gives_its_results_again_without_running() {
    let sandbox = with_loop();
    fs::create_dir_all(sandbox.path("gains/journal")).unwrap();
    for name in ["sweep.json", "journal/cases", "journal/0.done"] {
        sandbox.write(&format!("gains/{name}"), stored(&format!("sweep/{name}")));
    }
    let answer = json(&sandbox, "sweep loop.toml --vary pid.gain=1,2 --metric error.y -o gains");
    assert_eq!((&answer["ran"], &answer["ok"]), (&0.into(), &2.into()));
    let results = sandbox.read("gains/results.csv");
    assert_eq!(results, stored("sweep/results.csv"));
    assert_close(column(&results, "error.y")[1], 1.477_421, 1e-6);

    // Its cases ran by Gauss-Seidel, and are not to be mixed with any by `auto`.
    let sweep =
        Vec::from_iter("sweep loop.toml --vary pid.gain=1,2 --metric error.y -o gains".split(' '));
    sandbox.fails(&sweep, 0, &["ran by `gauss-seidel`"]);
    fs::remove_file(sandbox.path("gains/journal/0.done")).unwrap();
    sandbox.fails(&sweep, 2, &["go on with `--algorithm gauss-seidel`"]);
    sandbox.ok(&[&sweep[..], &["--algorithm=gauss-seidel"]].concat());
    assert_close(column(&sandbox.read("gains/results.csv"), "error.y")[1], 1.477_421, 1e-6);
}
