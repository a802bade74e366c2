//! A mistake in a model is a compile error at the place of the mistake.
//!
//! Each expected error is a `//~ message` on its line. Only our own words are compared, since the
//! compiler's change from release to release.

use std::fs;
use std::path::Path;
use std::process::Command;

#[test]
fn each_mistake_gets_one_error_on_its_own_line() {
    let (package, folder) = (
        Path::new(env!("CARGO_MANIFEST_DIR")),
        Path::new(env!("CARGO_TARGET_TMPDIR")).join("mistakes"),
    );
    fs::create_dir_all(folder.join("src")).unwrap();
    let manifest = format!(
        "package = {{ name = 'mistakes', edition = '2024' }}\ndependencies.fmuloop-fmu.path = {package:?}\n[workspace]"
    );
    fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    fs::copy(package.join("../Cargo.lock"), folder.join("Cargo.lock")).unwrap();

    for file in fs::read_dir(package.join("tests/mistakes")).unwrap() {
        let source = fs::read_to_string(file.unwrap().path()).unwrap();
        fs::write(folder.join("src/main.rs"), &source).unwrap();
        let arguments = [
            "check",
            "--offline",
            "--message-format=short",
            "--color=never",
            "--target-dir=target",
        ];
        let output =
            Command::new(env!("CARGO")).args(arguments).current_dir(&folder).output().unwrap();
        let messages = String::from_utf8(output.stderr).unwrap();

        let errors: Vec<_> = messages
            .lines()
            .filter(|line| line.starts_with("src") && line.contains(": error"))
            .collect();
        let expected: Vec<_> = source
            .lines()
            .zip(1..)
            .filter_map(|(line, number)| Some((number, line.split_once("//~ ")?.1)))
            .collect();
        assert!(!expected.is_empty() && errors.len() == expected.len(), "{messages}");
        for (number, message) in expected {
            let is_there = |error: &&str| {
                error.contains(&format!("main.rs:{number}:")) && error.contains(message)
            };
            assert!(errors.iter().any(is_there), "line {number}: {message}\n{messages}");
        }
    }
}
