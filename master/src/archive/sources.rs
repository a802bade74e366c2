//! Which of an FMU's sources make its binary: by `sources/buildDescription.xml`, or else by the
//! `SourceFiles` of its description.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use fmuloop_standard::description::Capabilities;
use fmuloop_standard::xml::Element;
use indexmap::IndexMap;

use super::{Archive, Platform, stay_inside};
use crate::error::{Place, require};
use crate::{Error, Result, text};

const BUILD_DESCRIPTION: &str = "sources/buildDescription.xml";
const MAX_BYTES: u64 = 16 << 20;
const MAX_FILES: usize = 10_000;
/// Definitions and include folders for one file, and libraries.
const MAX_FLAGS: usize = 1000;

#[derive(Debug, Default)]
pub struct Build {
    pub files: Vec<SourceFile>,
    pub libraries: Vec<String>,
}

/// Its paths are relative to `sources`.
#[derive(Debug)]
pub struct SourceFile {
    pub path: String,
    pub is_cpp: bool,
    pub definitions: Arc<[String]>,
    pub includes: Arc<[String]>,
}

impl Build {
    /// None if it lists no sources for this interface.
    pub fn read(archive: &mut Archive, label: &str, can: &Capabilities) -> Result<Option<Self>> {
        let present = HashSet::from_iter(
            archive.files().filter_map(|it| it.strip_prefix("sources/")).map(str::to_owned),
        );
        let mut build = Self::default();
        if archive.files().any(|name| name == BUILD_DESCRIPTION) {
            let xml = text::decode_xml(archive.read(BUILD_DESCRIPTION, MAX_BYTES)?);
            let root = Element::parse(format!("{label}/{BUILD_DESCRIPTION}"), xml)?;
            if let Some(chosen) = configuration(&root, &can.identifier) {
                build
                    .add_configuration(chosen, &present)
                    .map_err(|it| it.at(chosen.span.clone().map(Place::from)))?;
            }
        }
        if build.files.is_empty() {
            let added = build.add_files(
                can.source_files.iter().map(String::as_str),
                &present,
                Default::default(),
            );
            added.map_err(|error| error.at(Place::Named(label.to_owned())))?;
        }
        // Some tools list a file twice.
        build.files =
            IndexMap::<_, _>::from_iter(build.files.into_iter().map(|it| (it.path.clone(), it)))
                .into_values()
                .collect();
        Ok(Some(build).filter(|build| !build.files.is_empty()))
    }

    fn add_configuration(&mut self, configuration: &Element, present: &HashSet<String>) -> Result {
        for set in configuration.named("SourceFileSet") {
            let (mut definitions, mut includes) = (Vec::new(), Vec::new());
            for definition in set.named("PreprocessorDefinition") {
                let name = definition.required("name")?;
                if !definition.flag("optional")? {
                    definitions.push(
                        definition
                            .get("value")
                            .map_or(name.to_owned(), |it| format!("{name}={it}")),
                    );
                }
            }
            for folder in set.named("IncludeDirectory") {
                includes.push(inside(folder.required("name")?)?);
            }
            require!(
                definitions.len() + includes.len() <= MAX_FLAGS,
                "a set of sources has more than {MAX_FLAGS} definitions and folders"
            );
            let names = set.named("SourceFile").map(|it| it.raw("name").unwrap_or_default());
            self.add_files(names, present, [definitions.into(), includes.into()])?;
        }
        for library in configuration.named("Library") {
            let name = library.required("name")?;
            let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "_+.-".contains(c));
            require!(is_plain, "`{name}` is no name of a library");
            require!(self.libraries.len() < MAX_FLAGS, "it has more than {MAX_FLAGS} libraries");
            self.libraries.push(name.to_owned());
        }
        Ok(())
    }

    fn add_files<'a>(
        &mut self,
        names: impl Iterator<Item = &'a str>,
        present: &HashSet<String>,
        [definitions, includes]: [Arc<[String]>; 2],
    ) -> Result {
        for name in names {
            let path = inside(name)?;
            let is_cpp = match path.rsplit_once('.').map(|it| it.1.to_lowercase()).as_deref() {
                Some("c") => false,
                Some("cpp" | "cc" | "cxx" | "c++") => true,
                Some("h" | "hpp" | "hh" | "hxx" | "inc") => continue,
                _ => return Err(Error::input(format!("its source `{name}` is neither C nor C++"))),
            };
            require!(present.contains(&path), "it lists the source `{name}`, and does not have it");
            require!(self.files.len() < MAX_FILES, "it lists more than {MAX_FILES} sources");
            let (definitions, includes) = (Arc::clone(&definitions), Arc::clone(&includes));
            self.files.push(SourceFile { path, is_cpp, definitions, includes });
        }
        Ok(())
    }
}

/// Of those for this platform or for any, the best: that of this model, and then the more specific.
fn configuration<'a>(root: &'a Element, identifier: &str) -> Option<&'a Element> {
    let fits = |it: &&Element| {
        it.get("platform").is_none_or(|name| Platform::host_tuple().starts_with(name))
    };
    let rank = |it: &&Element| {
        (it.get("modelIdentifier") != Some(identifier), it.get("platform").is_none())
    };
    root.children.iter().filter(|it| it.name == "BuildConfiguration").filter(fits).min_by_key(rank)
}

fn inside(name: &str) -> Result<String> {
    let outside = || Error::input(format!("`{name}` points outside its folder `sources`"));
    let path = stay_inside(Path::new(&name.replace('\\', "/"))).ok_or_else(outside)?;
    Ok(path.to_string_lossy().replace('\\', "/"))
}
