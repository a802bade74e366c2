//! Seeded random systems come back from TOML and from SSP as they were.

mod random;

use fmuloop::System;
use serde_json::Value as Json;

use crate::foreign::with_strict_fmu;
use crate::support::Sandbox;
use random::random_system;

fn with_files() -> Sandbox {
    let sandbox = with_strict_fmu();
    sandbox.write("day.csv", "time,price [kW],\"air, outside [degC]\"\n0,1,5\n3,0.1,7\n");
    sandbox.write("night & day.csv", "time [min];air, outside;price\n0;280,5;2\n1;281;3\n");
    sandbox
}

fn parsed(text: &str) -> toml_edit::DocumentMut {
    text.parse().unwrap()
}

#[test]
fn random_systems_survive_toml() {
    let sandbox = with_files();
    for seed in 0..50 {
        let text = random_system(seed);
        let open = |path| System::open(path).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let original = open(sandbox.write("original.toml", &text));
        original.save(sandbox.path("copy.toml")).unwrap();
        let copy = open(sandbox.path("copy.toml"));
        assert_eq!(copy.to_toml(), original.to_toml(), "seed {seed}");

        // Equal copies prove nothing of a key that the writer drops.
        let (given, saved) = (parsed(&text), parsed(&sandbox.read("copy.toml")));
        for (key, item) in given["experiment"].as_table().unwrap() {
            let is_default = key == "isolate" && item.as_bool() == Some(false);
            assert!(is_default || saved["experiment"].get(key).is_some(), "seed {seed}: {key}");
        }
    }
}

/// All that can be seen of a system, but for where its files lie and how its values were written.
fn appearance(sandbox: &Sandbox, file: &str) -> (Json, Vec<String>, String) {
    let mut info: Json = serde_json::from_str(&sandbox.ok(&["info", file, "--json"])).unwrap();
    info["name"].take();
    for (list, path) in [("components", "fmu"), ("connections", "table")] {
        info[list].as_array_mut().unwrap().iter_mut().for_each(|entry| _ = entry[path].take());
    }
    // Baking spells an array anew, and leaves out an item that is the default.
    for component in info["components"].as_array_mut().unwrap() {
        let values = component["values"].as_object_mut().unwrap();
        values.retain(|name, _| !matches!(name.as_str(), "weights" | "table" | "relation"));
    }
    let saved = parsed(&System::open(sandbox.path(file)).unwrap().to_toml());
    let experiment = saved["experiment"].as_table().unwrap().iter();
    let mut settings = Vec::from_iter(
        experiment
            .filter(|(key, _)| !matches!(*key, "start" | "stop"))
            .map(|(key, item)| format!("{key} ={item}")),
    );
    for (name, component) in saved["components"].as_table().unwrap() {
        settings.push(format!("{name} {}", component.get("isolate").is_some()));
    }
    (info, settings, sandbox.ok(&["run", file, "-o", "-"]))
}

#[test]
fn random_systems_run_alike_from_toml_and_ssp() {
    let sandbox = with_files();
    for seed in 0..3 {
        let text = random_system(seed);
        sandbox.write("original.toml", &text);
        let original = appearance(&sandbox, "original.toml");
        for copy in ["copy.toml", "copy.ssp"] {
            sandbox.ok(&["export", "original.toml", "-o", copy]);
            assert_eq!(appearance(&sandbox, copy), original, "seed {seed}, {copy}:\n{text}");
        }
    }
}
