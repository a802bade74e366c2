//! What lies beyond a limit is refused with little memory, and `info` and `check` run no code.

#![cfg(target_os = "linux")]

use std::fs::File;
use std::process::Command;

use fmuloop::System;

use crate::foreign::archive;
use crate::support::{Sandbox, assert_mentions};

const XML: &str = include_str!("../fixtures/strict.xml");
const BINARY: &str = "binaries/linux64/strict.so";

/// Checks a file with 300 MB of address space, and returns the messages.
fn check_capped(sandbox: &Sandbox, file: &str) -> String {
    let output = Command::new("sh")
        .args(["-c", r#"ulimit -v 300000 && exec "$0" check "$1""#])
        .args([env!("CARGO_BIN_EXE_fmuloop"), file])
        .current_dir(sandbox.path(""))
        .env("TMPDIR", sandbox.path(""))
        .output()
        .unwrap();
    let messages = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2), "{file}: {messages}");
    messages
}

#[track_caller]
fn assert_refused(name: &str, content: impl AsRef<[u8]>, cause: &str) {
    let sandbox = Sandbox::new();
    sandbox.write(name, content);
    assert_mentions(check_capped(&sandbox, name), &[name, cause]);
}

/// An archive whose entries all claim to unpack to this size.
fn claiming(size: u32, files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut bytes = archive(files);
    for at in 0..bytes.len() - 28 {
        if bytes[at..].starts_with(b"PK\x01\x02") {
            bytes[at + 24..at + 28].copy_from_slice(&size.to_le_bytes());
        }
    }
    bytes
}

fn ssd(system: &str) -> String {
    format!("<SystemStructureDescription><System>{system}</System></SystemStructureDescription>")
}

#[test]
fn large_files_are_refused_unread() {
    let sandbox = Sandbox::new();
    sandbox.write("table.toml", "[components.a]\nmodel = 'Gain'\ninputs.u.table = 'large.csv'");
    for (file, target, limit) in [
        ("large.fmu", "large.fmu", "16 GiB"),
        ("large.ssp", "large.ssp", "16 GiB"),
        ("large.csv", "table.toml", "2 GiB"),
        ("large.xml", "large.xml", "256 MiB"),
        ("large.ssd", "large.ssd", "256 MiB"),
        ("large.toml", "large.toml", "64 MiB"),
    ] {
        // It is sparse, and takes no room.
        File::create(sandbox.path(file)).unwrap().set_len(17 << 30).unwrap();
        assert_mentions(check_capped(&sandbox, target), &[file, &format!("limit of {limit}")]);
    }
}

#[test]
fn archives_are_held_to_their_stated_sizes_and_those_to_a_limit() {
    let files = [("modelDescription.xml", XML.as_bytes())];
    for name in ["bomb.fmu", "bomb.ssp"] {
        assert_refused(name, claiming(3 << 30, &files), "3 GiB, beyond the limit of 512 MiB");
    }
    assert_refused("a.fmu", claiming(300 << 20, &files), "xml is larger than the limit of 256 MiB");
    let zip64_end =
        [&b"PK\x06\x06"[..], &[0; 28], &500_001_u64.to_le_bytes(), &[0; 16], b"PK\x06\x07"];
    assert_refused("a.fmu", zip64_end.concat(), "more than 500000 entries");
    assert_refused("a.fmu", claiming(100, &files), "modelDescription.xml");
}

#[test]
fn nesting_and_counts_are_limited() {
    let described =
        |part: &str| XML.replace("<ModelVariables>", &format!("<ModelVariables>{part}"));
    assert_refused("a.xml", described(&"<a>".repeat(100_000)), "nested more than 128 deep");
    assert_refused("a.xml", described(&"<SimpleType/>".repeat(1_000_001)), "1000000 variables");
    let elements = "<a/>".repeat(5_000_000);
    assert_refused("a.xml", described(&elements), "more than 5000000 elements");
    assert_refused("a.ssd", ssd(&elements), "more than 5000000 elements");
    assert_refused("a.ssd", ssd(&"<a>".repeat(100_000)), "nested more than 128 deep");
    let (open, close) = ("<Elements><System name='s'>", "</System></Elements>");
    assert_refused("a.ssd", ssd(&(open.repeat(17) + &close.repeat(17))), "more than 16 deep");
    let long = format!("<Elements><System name='{}'/></Elements>", "n".repeat(4000));
    assert_refused("a.ssd", ssd(&long), "longer than 4000 bytes");
    assert_refused("a.toml", format!("a = {}", "[".repeat(100_000)), "recurs");
    let steps = "experiment = { stop = 1e6, step = 1e-7 }\ncomponents.a.model = 'Gain'";
    assert_refused("a.toml", steps, "more than 1e12 steps");
}

#[test]
fn a_file_that_is_included_many_times_counts_each_time() {
    let sandbox = Sandbox::new();
    // The reader stops at the end of the root element, so the rest costs little.
    sandbox.write("part.ssd", ssd("") + &" ".repeat(32 << 20));
    let include = |index| {
        format!(
            "<Component name='c{index}' type='application/x-ssp-definition' source='part.ssd'/>"
        )
    };
    sandbox.write(
        "a.ssd",
        ssd(&format!("<Elements>{}</Elements>", String::from_iter((0..999).map(include)))),
    );
    let messages = check_capped(&sandbox, "a.ssd");
    assert_eq!(
        messages.matches("XML is larger than the limit of 256 MiB").count(),
        1,
        "{messages}"
    );
}

#[test]
fn a_value_passes_a_limited_number_of_connectors() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "Gain", "-o", "."]);
    let relay = |index| {
        format!(
            "<System name='s{index}'>\
             <Connectors><Connector name='u' kind='input'/><Connector name='y' kind='output'/></Connectors>\
             <Connections><Connection startConnector='u' endConnector='y'/></Connections></System>"
        )
    };
    let wire = |index| {
        let next = index + 1;
        format!(
            "<Connection startElement='s{index}' startConnector='y' endElement='s{next}' endConnector='u'/>"
        )
    };
    let (relays, wires) =
        (String::from_iter((0..600).map(relay)), String::from_iter((0..600).map(wire)));
    let parts = format!(
        "<Elements>{relays}<Component name='s600' source='Gain.fmu'/></Elements><Connections>{wires}</Connections>"
    );
    sandbox.write("a.ssd", ssd(&parts));
    assert_mentions(check_capped(&sandbox, "a.ssd"), &["a.ssd", "more than 1000 connectors"]);
}

#[test]
fn components_and_their_variables_are_limited() {
    let mut system = System::new("many");
    let mut add = |index| system.add_model(&format!("c{index}"), "Gain").map(drop);
    assert_mentions((0..=100_000).try_for_each(&mut add).unwrap_err(), &["100000 components"]);

    let sandbox = Sandbox::new();
    let variable = |index| {
        format!("<ScalarVariable name='v{index}' valueReference='9'><Real/></ScalarVariable>")
    };
    let more = String::from_iter((0..5000).map(variable)) + "</ModelVariables>";
    let xml = XML.replace("</ModelVariables>", &more);
    sandbox.write("a.fmu", archive(&[("modelDescription.xml", xml.as_bytes()), (BINARY, b"")]));
    let components = (0..5000).map(|index| format!("components.c{index}.fmu = 'a.fmu'\n"));
    sandbox.write("a.toml", String::from_iter(components));
    let messages = check_capped(&sandbox, "a.toml");
    assert_eq!(messages.matches("more than 20000000 variables").count(), 1, "{messages}");
}

#[test]
fn a_flood_of_problems_is_cut_short() {
    let component = |index| format!("components.c{index}.model = 'Gian'\n");
    let error = System::from_toml(&String::from_iter((0..1000).map(component))).unwrap_err();
    assert_eq!(error.to_string().matches("no built-in model").count(), 100);
    assert_mentions(error, &["system:100:", "more problems than these 100"]);
}

#[test]
fn info_and_check_never_load_a_binary() {
    let sandbox = Sandbox::new();
    let marking = r#"#include <stdio.h>
        __attribute__((constructor)) static void mark(void) { fclose(fopen("mark", "w")); }"#;
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o"]).arg(sandbox.path("mark.so"));
    assert!(compiler.arg(sandbox.write("mark.c", marking)).status().unwrap().success());
    let binary = std::fs::read(sandbox.path("mark.so")).unwrap();
    sandbox.write("a.fmu", archive(&[("modelDescription.xml", XML.as_bytes()), (BINARY, &binary)]));
    sandbox.write("a.toml", "components.a.fmu = 'a.fmu'");
    sandbox.write("a.ssd", ssd("<Elements><Component name='a' source='a.fmu'/></Elements>"));
    sandbox.ok(&["export", "a.toml", "-o", "a.ssp"]);
    for target in ["a.fmu", "a.toml", "a.ssd", "a.ssp"] {
        for command in [&["info"][..], &["info", "--json"], &["check"]] {
            sandbox.ok(&[command, &[target]].concat());
        }
    }
    assert!(!sandbox.path("mark").exists());
    sandbox.run(&["run", "a.ssp"]);
    assert!(sandbox.path("mark").exists(), "loading the binary leaves no mark");
}
