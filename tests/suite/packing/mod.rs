//! What `export` writes: the archives, their flags, and whole systems.

mod archives;
mod as_subsystems;
mod systems;

use std::io::Read;

use fmuloop_standard::description::{ModelDescription, Variable};

use crate::support::Sandbox;

fn file(sandbox: &Sandbox, fmu: &str, name: &str) -> Vec<u8> {
    let mut archive =
        zip::ZipArchive::new(std::fs::File::open(sandbox.path(fmu)).unwrap()).unwrap();
    let mut content = Vec::new();
    archive.by_name(name).expect(name).read_to_end(&mut content).unwrap();
    content
}

fn text(sandbox: &Sandbox, fmu: &str, name: &str) -> String {
    String::from_utf8(file(sandbox, fmu, name)).unwrap()
}

pub fn described(sandbox: &Sandbox, fmu: &str) -> ModelDescription {
    ModelDescription::from_xml(&text(sandbox, fmu, "modelDescription.xml")).unwrap()
}

fn variable<'a>(description: &'a ModelDescription, name: &str) -> &'a Variable {
    description.variables.iter().find(|variable| variable.name == name).expect(name)
}

fn with_role<'a>(description: &'a ModelDescription, role: &str) -> Vec<&'a str> {
    description.variables.iter().filter(|it| it.role() == role).map(|it| &*it.name).collect()
}
