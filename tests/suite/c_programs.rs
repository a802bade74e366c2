//! The C API and the exported headers, from programs in C99 and in C++.

#![cfg(unix)]

use std::collections::HashMap;
use std::process::Command;

use fmuloop::{Simulation, System};

use crate::support::{Sandbox, assert_close, is_updating, repository};

const LANGUAGES: [&[&str]; 2] = [&["cc", "-std=c99"], &["c++", "-xc++"]];

#[track_caller]
fn execute(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{command:?}\n{stdout}{stderr}");
    stdout
}

/// Compiles and runs a program, and returns the named numbers that it prints.
fn run(
    sandbox: &Sandbox,
    language: &[&str],
    source: &str,
    libraries: &[&str],
) -> HashMap<String, f64> {
    let mut compiler = Command::new(language[0]);
    compiler.current_dir(sandbox.path("")).args(&language[1..]).args([
        "-Wall",
        "-Wextra",
        "-Werror",
        "-pedantic",
    ]);
    compiler
        .args(["-Iinclude", "-Ilib", "-Llib", "-o", "program"])
        .arg(repository(source))
        .arg("-xnone")
        .args(libraries);
    execute(&mut compiler);
    let mut program = Command::new(sandbox.path("program"));
    let output = execute(
        program
            .env("LD_LIBRARY_PATH", sandbox.path("lib"))
            .env("DYLD_LIBRARY_PATH", sandbox.path("lib")),
    );
    output
        .lines()
        .map(|line| line.split_once(' ').unwrap())
        .map(|(name, value)| (name.into(), value.parse().unwrap()))
        .collect()
}

#[test]
fn the_header_is_current() {
    let settings = cbindgen::Config::from_file(repository("include/cbindgen.toml")).unwrap();
    let header = cbindgen::Builder::new()
        .with_config(settings)
        .with_src(repository("src/capi/mod.rs"))
        .generate()
        .unwrap();
    let (path, mut current) = (repository("include/fmuloop.h"), Vec::new());
    header.write(&mut current);
    if is_updating() {
        std::fs::write(&path, &current).unwrap();
    }
    assert!(
        std::fs::read(path).unwrap() == current,
        "run with FMULOOP_UPDATE=1 to bring include/fmuloop.h up to date"
    );
}

#[test]
fn a_program_drives_a_system_through_the_installed_libraries() {
    let mut day = Simulation::new(
        System::open("house-heating-pi").unwrap().set("pid.upper_limit", 2000).unwrap(),
    )
    .unwrap();
    (0..1440).for_each(|_| day.step().unwrap());
    day.set("pid.setpoint", "21 degC").unwrap();
    (0..1440).for_each(|_| day.step().unwrap());

    let sandbox = Sandbox::new();
    execute(Command::new(repository("scripts/install-c")).arg(sandbox.path("")).arg("dev"));
    for (language, libraries) in LANGUAGES
        .into_iter()
        .zip([&["lib/libfmuloop.a", "-lpthread", "-ldl", "-lm"][..], &["-lfmuloop"]])
    {
        let printed = run(&sandbox, language, "examples/c/drive_system.c", libraries);
        assert_close(printed["noon"], 291.15, 0.01);
        assert_close(printed["midnight"], 294.15, 0.01);
        assert_close(printed["energy"], day.get("meter.energy").unwrap() / 3.6e6, 1e-8);
    }
    run(&sandbox, LANGUAGES[0], "tests/fixtures/misuse.c", &["-lfmuloop", "-lm"]);
}

#[test]
fn a_controller_in_c_with_two_linked_models_does_what_the_master_does() {
    let mut day = System::open("house-heating-pi").unwrap();
    day.set("pid.setpoint", "20 degC").unwrap().set("pid.initial_integral", 0).unwrap();
    let day = day.set("house.outdoor_temperature", 276.8).unwrap().run().unwrap();

    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "HouseHeating", "EnergyMeter", "--c", "-o", "lib"]);
    for language in LANGUAGES {
        let printed = run(&sandbox, language, "examples/c/own_controller.c", &["-lfmuloop_models"]);
        assert_close(printed["midnight"], day.last("house.room_temperature").unwrap(), 1e-8);
        assert_close(printed["energy"], day.last("meter.energy").unwrap() / 3.6e6, 1e-8);
    }
}

#[test]
fn the_headers_of_all_models_fit_into_one_program() {
    let sandbox = Sandbox::new();
    let files = sandbox.ok(&["export", "--all", "--c", "-o", "."]);
    let includes: String = files
        .lines()
        .filter(|file| file.ends_with(".h"))
        .map(|file| format!("#include \"{file}\"\n"))
        .collect();
    let source = sandbox.write(
        "all.c",
        includes + "int main(void) { return Sum_u_2 + TimeTable_Interpolation_hold - 5; }\n",
    );
    for language in LANGUAGES {
        run(&sandbox, language, source.to_str().unwrap(), &[]);
    }
}
