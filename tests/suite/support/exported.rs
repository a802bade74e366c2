//! The built-in FMUs as a user gets them: exported by the program, unpacked and loaded.

use std::fs::File;
use std::io::Read;
use std::sync::LazyLock;

use fmuloop_standard::description::ModelDescription;

use super::Sandbox;
use super::importer::{Functions, Guest};

pub struct Exported {
    pub functions: Functions,
    pub descriptions: Vec<ModelDescription>,
}

pub static EXPORTED: LazyLock<Exported> = LazyLock::new(|| {
    let sandbox = Sandbox::new();
    let mut binaries = Vec::new();
    let mut descriptions = Vec::new();
    for file in sandbox.ok(&["export", "--all", "-o", "."]).lines() {
        let mut archive = zip::ZipArchive::new(File::open(sandbox.path(file)).unwrap()).unwrap();
        let xml =
            std::io::read_to_string(archive.by_name("modelDescription.xml").unwrap()).unwrap();
        descriptions.push(ModelDescription::from_xml(&xml).unwrap());
        let mut binary = Vec::new();
        archive.by_index(archive.len() - 1).unwrap().read_to_end(&mut binary).unwrap();
        binaries.push(binary);
        binaries.dedup();
    }
    assert_eq!(binaries.len(), 1, "every FMU holds the same binary");
    let path = sandbox.write(&format!("models{}", std::env::consts::DLL_SUFFIX), &binaries[0]);
    Exported { functions: Functions::load(&path), descriptions }
});

pub fn instance(description: &ModelDescription) -> Guest {
    Guest::of_kind(&EXPORTED.functions, description, 1)
}

pub fn described(name: &str) -> &'static ModelDescription {
    EXPORTED.descriptions.iter().find(|description| description.name == name).expect(name)
}
