//! What users' programs and files rely on: GUIDs, names, value references and saved states.
//!
//! With `FMULOOP_UPDATE=1` these tests add what is new to `tests/released`. They never change or
//! remove what is there.

mod interface;
mod runs;
/// The crate that `fmuloop new` wrote, which has to compile and to pass its own test.
#[path = "../../released/crate/lib.rs"]
mod users_crate;

use std::collections::BTreeSet;
use std::fs;

use fmuloop_standard::TypedValue;

use crate::catalogue::exercise;
use crate::support::exported::{EXPORTED, instance};
use crate::support::importer::OK;
use crate::support::{is_updating, repository};

/// The lines of a record, after adding those of `current` whose first word is new if updating.
fn record(name: &str, current: &[String], key: fn(&str) -> &str) -> Vec<String> {
    let path = repository(&format!("tests/released/{name}"));
    let mut lines: Vec<String> =
        fs::read_to_string(&path).unwrap_or_default().lines().map(String::from).collect();
    let known: BTreeSet<String> = lines.iter().map(|line| key(line).to_owned()).collect();
    let new: Vec<_> = current.iter().filter(|line| !known.contains(key(line))).cloned().collect();
    assert!(
        is_updating() || new.is_empty(),
        "run with FMULOOP_UPDATE=1 to add `{}` to {name}",
        key(&new[0])
    );
    if !new.is_empty() {
        lines.extend(new);
        lines.sort();
        fs::write(path, lines.join("\n") + "\n").unwrap();
    }
    lines
}

fn stored(name: &str) -> String {
    fs::read_to_string(repository(&format!("tests/released/{name}"))).unwrap().replace('\r', "")
}

fn first_word(line: &str) -> &str {
    line.split(' ').next().unwrap()
}

#[test]
fn guids_names_and_value_references_never_change() {
    let mut current = Vec::new();
    for description in &EXPORTED.descriptions {
        let model = &description.name;
        current.push(format!("{model} {}", description.guid));
        current.extend(description.variables.iter().map(|variable| {
            format!(
                "{model}.{} {} {:?} {}",
                variable.name, variable.ty, variable.causality, variable.reference
            )
        }));
    }
    let current_set: BTreeSet<_> = current.iter().collect();
    for line in record("variables.txt", &current, first_word) {
        assert!(current_set.contains(&line), "`{line}` was released and no longer holds");
    }
}

/// Inputs that a model gained after its state was saved, and outputs that were wrong then.
const NOT_AS_SAVED: &[(&str, &[&str])] = &[
    ("HouseMpc", &["outdoor_temperature", "price", "measured_co2_generation"]),
    (
        "HouseInvariantTracker",
        &["floor_heat", "radiator_heat", "invariant_error[1]", "invariant_error[2]"],
    ),
    (
        "DacManifold",
        &[
            "carried_heat[1]",
            "carried_heat[2]",
            "carried_heat[3]",
            "store_carried_heat",
            "radiator_carried_heat",
        ],
    ),
    (
        "DacManifold",
        &[
            "mixing_mass[1]",
            "mixing_mass[2]",
            "mixing_mass[3]",
            "store_mixing_mass",
            "radiator_mixing_mass",
        ],
    ),
    ("DacVirtualSensor", &["measured_flow"]),
    ("LinearMpc", &["disturbance", "load", "bias"]),
];

#[test]
fn states_saved_by_the_first_release_of_a_model_still_open() {
    for description in &EXPORTED.descriptions {
        let description = &mut description.clone();
        for (_, names) in NOT_AS_SAVED.iter().filter(|(model, _)| *model == description.name) {
            description.variables.retain(|variable| {
                let array = variable.name.split('[').next().unwrap();
                !names.contains(&variable.name.as_str()) && !names.contains(&array)
            });
        }
        let path = repository(&format!("tests/released/states/{}.bin", description.name));
        let mut original = instance(description);
        original.initialize();
        exercise(&mut original, 8);
        if is_updating() && !path.exists() {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(&path, original.save()).unwrap();
        }
        let mut restored = instance(description);
        let bytes =
            fs::read(&path).expect("run with FMULOOP_UPDATE=1 to save a state of a new model");
        assert_eq!(restored.restore(&bytes), OK, "{}", restored.log());
        let [expected, actual] =
            [&mut original, &mut restored].map(|guest| exercise(guest, 9).concat());
        for (pair, variable) in
            expected.iter().zip(&actual).zip(description.variables.iter().cycle())
        {
            match pair {
                (TypedValue::Real(a), TypedValue::Real(b)) => {
                    // The solver need not take the steps that it took then. This cycle's heats are
                    // differences of a kelvin in 300, which magnify the 1e-7 that this makes.
                    let tolerance = if description.name == "AmmoniaCycle" { 1e-4 } else { 1e-6 };
                    assert!(
                        (a - b).abs() <= tolerance * (1.0 + a.abs()),
                        "{}.{}: {a} against {b}",
                        description.name,
                        variable.name
                    );
                }
                (a, b) => assert_eq!(a, b),
            }
        }
    }
}

#[test]
fn a_system_file_of_the_first_format_still_runs() {
    let results =
        fmuloop::System::open(repository("tests/released/format-1.toml")).unwrap().run().unwrap();
    assert_eq!(results.names().collect::<Vec<_>>(), ["plant.y", "scale.u", "scale.y"]);
    assert_eq!(results.times(), [0.0, 60.0, 120.0]);
    // The table ends at 3, and the plant has a gain of 2 behind a factor of 2 and an offset of 1.
    crate::support::assert_close(results.last("scale.y").unwrap(), 2.0 * 3.0, 1e-6);
    crate::support::assert_close(results.last("plant.y").unwrap(), 2.0 * (2.0 * 6.0 + 1.0), 1e-6);
}

#[test]
fn a_users_crate_keeps_its_catalogue() {
    assert_eq!(users_crate::CATALOGUE[0].name(), "Tank");
}
