//! System files, descriptions and archives as Windows and macOS save them.

use crate::foreign::{archive, with_strict_fmu};
use crate::support::{Sandbox, assert_mentions};

const XML: &str = include_str!("../fixtures/strict.xml");
const SSD: &str = include_str!("../fixtures/nested.ssd");

/// Each with Windows line ends, but for the last.
fn encodings(text: &str) -> [Vec<u8>; 6] {
    let text = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        text.replace("\r\n", "\r").into_bytes(),
    ]
}

#[test]
fn every_encoding_gives_the_same_system() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["export", "Gain", "-o", "resources"]);
    let toml = "description = '''Two lines,\n5 €'''\n[components.'été']\nfmu = 'resources\\Gain.fmu'\ninputs.u = '18 °C'\n";
    let xml = XML.replace("real_in", "entrée");
    for (file, text) in [("a.toml", toml), ("a.xml", &xml), ("a.ssd", SSD)] {
        sandbox.write(file, text);
        let clean = sandbox.ok(&["info", file, "--json"]);
        for (form, bytes) in encodings(text).into_iter().enumerate() {
            sandbox.write(file, bytes);
            assert_eq!(sandbox.ok(&["info", file, "--json"]), clean, "{file}, form {form}");
        }
    }
}

#[test]
fn a_stray_byte_spoils_nothing_else_and_another_code_page_gets_a_warning() {
    let sandbox = Sandbox::new();
    let info = |text: &[u8]| {
        sandbox.write(
            "a.toml",
            [b"components.a.model = 'Gain'\ndescription = '", text, b"'"].concat(),
        );
        sandbox.run(&["info", "a.toml"])
    };
    let mixed = info(b"\xc3\xa9 5 \xb0C");
    assert_mentions(mixed.stdout, &["é 5 °C"]);
    assert_eq!(mixed.stderr, "");
    let russian = encoding_rs::WINDOWS_1251.encode("Котёл").0;
    assert_mentions(info(&russian).stderr, &["a.toml", "read as Windows-1252"]);
}

#[test]
fn a_backslash_that_became_an_escape_is_explained() {
    let sandbox = Sandbox::new();
    sandbox.write("a.toml", "[components.a]\nfmu = \"models\\tank.fmu\"");
    sandbox.fails(&["check", "a.toml"], 2, &["a.toml:2", "single quotes"]);
}

#[test]
fn a_package_may_have_backslashes_an_enclosing_folder_and_litter() {
    let sandbox = with_strict_fmu();
    let fmu = std::fs::read(sandbox.path("strict.fmu")).unwrap();
    let ssd = r#"<SystemStructureDescription><System><Elements>
        <Component name="a" source="resources\a.fmu"/></Elements></System></SystemStructureDescription>"#;
    for (description, resource) in [
        ("SystemStructure.ssd", "resources\\a.fmu"),
        ("./SystemStructure.ssd", "./resources//a.fmu"),
        ("pack\\SystemStructure.ssd", "pack\\resources\\a.fmu"),
        ("pack/SystemStructure.ssd", "pack/resources/a.fmu"),
    ] {
        let litter = [(".DS_Store", &b""[..]), ("__MACOSX/._pack", b""), ("pack\\", b"")];
        let files = [(description, ssd.as_bytes()), (resource, &fmu)];
        sandbox.write("A.SSP", archive(&[&litter[..], &files].concat()));
        assert_mentions(sandbox.ok(&["info", "A.SSP"]), &["resources/a.fmu"]);
    }
}
