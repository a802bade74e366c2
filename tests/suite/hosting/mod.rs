//! Other tools' FMUs and their quirks, played by specimens in C.
#![cfg(target_os = "linux")]

mod arrays;
mod clocks;
mod early_return;
mod fmi1;
mod loading;
mod messages;
mod numbers;
mod packed;
mod safety;
mod sources;
mod threads;
mod wires;

use std::io::{Cursor, Write};
use std::sync::LazyLock;

use serde_json::Value as Json;
use zip::write::SimpleFileOptions;

use crate::support::{Sandbox, repository};

const BINARY: &str = "binaries/linux64/quirky.so";
const TWO_OF_A: [&str; 2] = ["a = { fmu = 'a.fmu' }", "b = { fmu = 'a.fmu', inputs.u = 100 }"];
static PLAIN: LazyLock<Vec<u8>> =
    LazyLock::new(|| build("cc -shared -fPIC -pthread \"$0\" -o out"));

/// The file `out` of a script, whose `$0` is the specimen's source.
fn build(script: &str) -> Vec<u8> {
    let (sandbox, source) = (Sandbox::new(), repository("tests/fixtures/quirky.c"));
    let mut shell = sandbox.command("sh", &["-c", script, source.to_str().unwrap()]);
    assert!(shell.status().unwrap().success());
    std::fs::read(sandbox.path("out")).unwrap()
}

enum Entry {
    File(Vec<u8>),
    Folder,
    Link(&'static str),
}

struct Specimen {
    xml: String,
    entries: Vec<(&'static str, Entry)>,
}

impl Specimen {
    fn that(quirk: &str) -> Self {
        let xml = include_str!("../../fixtures/quirky.xml").replace("QUIRK", quirk);
        Self {
            xml,
            entries: vec![(BINARY, Entry::File(PLAIN.clone())), ("resources/out", Entry::Folder)],
        }
    }

    /// One of `tests/fixtures/fmi3`, as a source FMU.
    fn fmi3_sources(name: &str) -> Self {
        let read =
            |file: &str| std::fs::read(repository("tests/fixtures/fmi3").join(file)).unwrap();
        let xml = String::from_utf8(read(&format!("{name}.xml"))).unwrap();
        let entries = vec![
            ("sources/model.c", Entry::File(read(&format!("{name}.c")))),
            ("sources/include/shell.h", Entry::File(read("shell.h"))),
        ];
        Self { xml, entries }.built_with("")
    }

    /// With a build description that has these further elements in its set of sources.
    fn built_with(self, elements: &str) -> Self {
        let text = format!(
            "<fmiBuildDescription fmiVersion='3.0'><BuildConfiguration><SourceFileSet>\
             <SourceFile name='model.c'/><IncludeDirectory name='include'/>{elements}\
             </SourceFileSet></BuildConfiguration></fmiBuildDescription>"
        );
        self.with("sources/buildDescription.xml", Entry::File(text.into()))
    }

    /// The same as a binary. It is built with the headers that a source FMU gets.
    fn fmi3(name: &str) -> Self {
        let source = repository(&format!("tests/fixtures/fmi3/{name}.c"));
        let headers = repository("master/src/component/fmu/compile/headers");
        let binary = build(&format!("cc -shared -fPIC {source:?} -I{headers:?} -lm -o out"));
        let path = format!("binaries/{}-linux/{name}.so", std::env::consts::ARCH).leak();
        Self { entries: vec![(path, Entry::File(binary))], ..Self::fmi3_sources(name) }
    }

    #[track_caller]
    fn saying(mut self, old: &str, new: &str) -> Self {
        assert!(self.xml.contains(old), "{old}");
        self.xml = self.xml.replace(old, new);
        self
    }

    fn without(mut self, name: &str) -> Self {
        self.entries.retain(|entry| entry.0 != name);
        self
    }

    fn with(self, name: &'static str, entry: Entry) -> Self {
        let mut specimen = self.without(name);
        specimen.entries.push((name, entry));
        specimen
    }

    /// With a library `libgain.so` that multiplies its rate, and these flags for the linker.
    fn with_companion(self, gain: u8, flags: &str) -> Self {
        let library = format!(
            "echo 'double gain(void) {{ return {gain}; }}' | cc -shared -fPIC -xc - -o libgain.so"
        );
        let binary = build(&format!(
            "{library}; cc -shared -fPIC -DHAS_COMPANION \"$0\" -L. -lgain {flags} -o out"
        ));
        self.with(BINARY, Entry::File(binary)).with(
            "binaries/linux64/libgain.so",
            Entry::File(build(&format!("{library}; mv libgain.so out"))),
        )
    }

    fn save(&self, sandbox: &Sandbox, name: &str) {
        let (mut zip, options) =
            (zip::ZipWriter::new(Cursor::new(Vec::new())), SimpleFileOptions::default());
        let description = ("modelDescription.xml", Entry::File(self.xml.clone().into()));
        for (name, entry) in self.entries.iter().chain([&description]) {
            match entry {
                Entry::File(bytes) => {
                    zip.start_file(name, options).map(|()| zip.write_all(bytes).unwrap())
                }
                Entry::Folder => zip.add_directory(*name, options),
                Entry::Link(target) => zip.add_symlink(name, target, options),
            }
            .unwrap();
        }
        sandbox.write(name, zip.finish().unwrap().into_inner());
    }

    /// A folder with it as `a.fmu`.
    fn alone(&self) -> Sandbox {
        let sandbox = Sandbox::new();
        self.save(&sandbox, "a.fmu");
        sandbox
    }
}

/// The same as [`wire`], for a run of this length.
fn wire_until(sandbox: &Sandbox, stop: u8, components: &[&str]) {
    wire(sandbox, components);
    sandbox.write("loop.toml", format!("experiment.stop = {stop}\n{}", sandbox.read("loop.toml")));
}

/// Writes `loop.toml`, with one line for each component.
fn wire(sandbox: &Sandbox, components: &[&str]) {
    sandbox.write("loop.toml", format!("[components]\n{}", components.join("\n")));
}

/// The final values of a run that has to succeed, and what it said on standard error.
#[track_caller]
fn finals(sandbox: &Sandbox, arguments: &[&str]) -> (Json, String) {
    let outcome = sandbox.run(&[&["run", "--json"], arguments].concat());
    assert_eq!(outcome.status, 0, "{}", outcome.stderr);
    (serde_json::from_str::<Json>(&outcome.stdout).unwrap()["final"].take(), outcome.stderr)
}

#[track_caller]
fn number(values: &Json, name: &str) -> f64 {
    values[name].as_f64().expect(name)
}
