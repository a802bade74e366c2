//! The master with an FMU that is not ours, and that holds it to the standard.

use std::io::{Cursor, Write};
use std::process::Command;
use std::sync::LazyLock;

use fmuloop::{Simulation, System};

use crate::support::{Sandbox, assert_close, assert_mentions, column, repository};

const XML: &str = include_str!("../fixtures/strict.xml");

static BINARY: LazyLock<Vec<u8>> = LazyLock::new(|| compile("strict.c"));
static CRASHING: LazyLock<Vec<u8>> = LazyLock::new(|| compile("crashing.c"));

pub fn compile(source: &str) -> Vec<u8> {
    let sandbox = Sandbox::new();
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o"]).arg(sandbox.path("binary"));
    assert!(compiler.arg(repository("tests/fixtures").join(source)).status().unwrap().success());
    std::fs::read(sandbox.path("binary")).unwrap()
}

fn binary_path() -> String {
    let platform = if cfg!(windows) {
        "win64"
    } else if cfg!(target_os = "macos") {
        "darwin64"
    } else {
        "linux64"
    };
    format!("binaries/{platform}/strict{}", std::env::consts::DLL_SUFFIX)
}

pub fn archive(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        writer.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// An FMU whose model identifier is `strict`.
pub fn package(xml: &str, binary: &[u8]) -> Vec<u8> {
    archive(&[("modelDescription.xml", xml.as_bytes()), (&binary_path(), binary)])
}

fn with_fmu(name: &str, binary: &[u8]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(name, package(XML, binary));
    sandbox
}

pub fn with_strict_fmu() -> Sandbox {
    with_fmu("strict.fmu", &BINARY)
}

pub fn with_crashing_fmu() -> Sandbox {
    with_fmu("crashing.fmu", &CRASHING)
}

const CHAIN: &str = r#"
[experiment]
stop = 0.4
step = 0.1
record = ["second.*_out", "second.real_in"]

[components.second]
fmu = "strict.fmu"
step = 0.2
inputs = { real_in = "first.real_out", integer_in = "first.integer_out", boolean_in = "first.boolean_out", string_in = "first.string_out" }

[components.first]
fmu = "strict.fmu"
parameters = { fault.time = 5, "fault.kind" = "fail" }
inputs = { real_in = "house.room_temperature", integer_in = -3, boolean_in = true, string_in = '=1+1, "x.y"' }

[components.house]
model = "HouseHeating"
"#;

#[test]
fn every_type_is_connected_converted_and_recorded_by_legal_calls() {
    let sandbox = with_strict_fmu();
    sandbox.write("chain.toml", CHAIN);
    for algorithm in ["gauss-seidel", "jacobi"] {
        let csv = sandbox.ok(&["run", "chain.toml", "--algorithm", algorithm, "-o", "-"]);
        assert_eq!(csv.lines().nth(1), Some(r#"0.0,18.0,-3,1,"'=1+1, ""x.y""",18.0"#));
        assert_eq!(column(&csv, "time"), [0.0, 0.1, 0.2, 0.3, 0.4]);
        assert_eq!(
            sandbox.ok(&["run", "chain.toml", "--algorithm", algorithm, "--isolate", "-o", "-"]),
            csv
        );
    }
    assert_eq!(
        std::fs::read_dir(sandbox.path("")).unwrap().count(),
        2,
        "a temporary folder is left"
    );
}

#[test]
fn reading_and_writing_between_steps_keeps_to_the_standard() {
    let sandbox = with_strict_fmu();
    let mut simulation =
        Simulation::new(&System::open(sandbox.write("chain.toml", CHAIN)).unwrap()).unwrap();
    for _ in 0..4 {
        simulation.set("first.real_in", "212 degF").unwrap();
        assert_eq!(simulation.get("first.integer_out").unwrap(), -3.0);
        simulation.step().unwrap();
    }
    assert_close(simulation.get("second.real_out").unwrap(), 100.0, 1e-12);
}

#[test]
fn an_fmu_with_a_fixed_step_is_given_no_short_one() {
    let outcome =
        with_strict_fmu().run(&["run", "strict.fmu", "--stop", "1", "--step", "0.3", "-o", "-"]);
    assert_eq!(column(&outcome.stdout, "time"), [0.0, 0.3, 0.6, 0.9]);
    assert_mentions(outcome.stderr, &["the run stops at 0.9 s"]);
    with_strict_fmu().ok(&["run", "strict.fmu", "--stop", "0.3", "--step", "0.1"]);
}

#[test]
fn a_failure_is_reported_with_its_cause_and_the_rows_so_far_are_kept() {
    let sandbox = with_strict_fmu();
    for (kind, status, message, rows) in [
        ("fail", 1, "the step from t = 2 s failed: `strict`: real_out burst boiler #2 at 3.0", 3),
        ("nan", 1, "`strict`: real_out is NaN at t = 3 s", 3),
        ("end", 0, "`strict` ended the run at t = 2.5 s", 4),
        ("defer", 0, "", 10),
        ("discard", 1, "could not complete the step beyond t = 2.5 s", 3),
        ("corrupt", 1, "memory corrupt", 3),
    ] {
        let fault = format!("fault.kind={kind}");
        let run = [
            "run",
            "strict.fmu",
            "--stop=9",
            "--step=1",
            "--set",
            "fault.time=2.5",
            "--set",
            &fault,
            "-o",
            "out.csv",
        ];
        for flags in [&[][..], &["--isolate"]] {
            sandbox.fails(&[&run, flags].concat(), status, &[message]);
            assert_eq!(column(&sandbox.read("out.csv"), "real_out").len(), rows);
        }
    }
}

#[test]
fn an_fmu_that_cannot_run_here_says_why() {
    let sandbox = Sandbox::new();
    let binary = binary_path();
    for (xml, entry, message) in [
        (XML.into(), "binaries/win32/strict.dll", "only for win32"),
        (XML.into(), "sources/strict.c", "has no binary"),
        (XML.into(), &binary, "cannot load bad.fmu"),
        (XML.replace("fmiVersion=\"2.0\"", "fmiVersion=\"4.0\""), &binary, "this is FMI 4.0"),
        (
            XML.replace("Integer start=\"0\"", "Integer start=\"x\""),
            &binary,
            "modelDescription.xml:18",
        ),
        (XML.replace("</TypeDefinitions>", "</Types>"), &binary, "modelDescription.xml:14"),
    ] {
        sandbox.write(
            "bad.fmu",
            archive(&[("modelDescription.xml", xml.as_bytes()), (entry, b"not code")]),
        );
        sandbox.fails(&["run", "bad.fmu"], 2, &[message]);
    }
    let xml = XML.replace("<CoSimulation", "<ModelExchange");
    sandbox.write("bad.fmu", package(&xml, &BINARY));
    sandbox.fails(&["run", "bad.fmu"], 2, &["lacks the function fmi2SetTime"]);
    sandbox.fails(&["run", "bad.fmu", "--algorithm=jacobi"], 2, &["only Model Exchange", "`auto`"]);
    sandbox.write("bad.fmu", "PK");
    sandbox.fails(&["info", "bad.fmu"], 2, &["bad.fmu", "not a whole zip archive"]);
}

#[test]
fn archives_from_windows_open_and_none_writes_outside_its_folder() {
    let sandbox = Sandbox::new();
    let binary = format!("strict\\{}", binary_path().replace('/', "\\"));
    let xml = format!("\u{feff}{}", XML.replace('\n', "\r\n"));
    let mut files = vec![("strict\\modelDescription.xml", xml.as_bytes()), (&binary, &BINARY)];
    sandbox.write("windows.fmu", archive(&files));
    assert_mentions(sandbox.ok(&["run", "windows.fmu"]), &["500 steps"]);
    files.push(("strict\\..\\escaped", b""));
    sandbox.write("windows.fmu", archive(&files));
    sandbox.fails(&["run", "windows.fmu"], 2, &["`../escaped` points outside"]);
    assert!(!sandbox.path("escaped").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn a_library_that_is_missing_is_named() {
    let sandbox = Sandbox::new();
    let mut compiler = Command::new("sh");
    let script = "cc -shared -o libsolver.so -x c /dev/null && cc -shared -fPIC -o binary \"$0\" -Wl,--no-as-needed -L. -lsolver";
    compiler.args(["-c", script]).arg(repository("tests/fixtures/strict.c"));
    assert!(compiler.current_dir(sandbox.path("")).status().unwrap().success());
    let sandbox = with_fmu("needy.fmu", &std::fs::read(sandbox.path("binary")).unwrap());
    sandbox.fails(&["run", "needy.fmu"], 2, &["cannot load needy.fmu", "libsolver.so"]);
    sandbox.fails(&["run", "needy.fmu", "--isolate"], 2, &["cannot load", "libsolver.so"]);
}
