//! A system as another process of the same version gets it.
//!
//! A worker cannot open it anew: a program may have built it in memory. So all but the FMUs' files
//! travels along, and those are checked for changes.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fmuloop_master::system::Stored;
use fmuloop_standard::description::ModelDescription;
use serde::{Deserialize, Serialize};

use super::System;
use crate::archive::{Carried, Fmu, Interpreted, Origin, Resources, Written};
use crate::error::require;
use crate::{Error, Result, builtin};

#[derive(Serialize, Deserialize)]
pub struct Handover {
    system: Stored,
    /// For each component.
    models: Vec<Model>,
}

#[derive(Serialize, Deserialize)]
enum Model {
    /// That of an earlier component.
    Same(usize),
    BuiltIn(String),
    Equations {
        description: String,
        program: Resources,
    },
    File {
        path: PathBuf,
        label: String,
        checksum: u32,
        lengths: Vec<(String, u64)>,
    },
}

impl Handover {
    /// FMUs that were unpacked from a package are copied to `folder`, since a worker on another
    /// machine does not share this one's temporary files.
    pub fn new(system: &System, folder: &Path) -> Result<Self> {
        let model = |(index, first): (usize, usize)| {
            let spec = &system.components[index];
            Ok(match (&spec.fmu.origin, &spec.fmu.interpreted) {
                _ if first < index => Model::Same(first),
                (Origin::Archive(path, contents), _) => {
                    contents.reopen(path)?;
                    let mut path = contents.location.clone();
                    if system.unpacked.iter().any(|it| path.starts_with(it.path())) {
                        path = copy(&path, &folder.join(format!("part-{index}")))?;
                    }
                    let (label, checksum) = (spec.fmu.label(), checksum(&path)?);
                    Model::File { path, label, checksum, lengths: spec.array_lengths() }
                }
                (_, Some(interpreted)) => Model::Equations {
                    description: spec.fmu.description.to_xml(),
                    program: interpreted.resources.clone(),
                },
                _ => Model::BuiltIn(spec.fmu.label()),
            })
        };
        let models = system.first_of_same_fmu().into_iter().enumerate().map(model);
        Ok(Self {
            models: models.collect::<Result<_>>()?,
            system: Stored::new(system.wired.clone()),
        })
    }

    pub fn open(self) -> Result<System> {
        let mut fmus: Vec<Arc<Fmu>> = Vec::new();
        for model in self.models {
            fmus.push(match model {
                Model::Same(first) => Arc::clone(&fmus[first]),
                Model::BuiltIn(name) => builtin::model(&name)?.into(),
                Model::Equations { description, program: resources } => {
                    let origin = Origin::Embedded(Carried::InMemory(builtin::BINARY));
                    let program =
                        Interpreted { written: Written::Text, text: String::new(), resources };
                    Fmu::new(ModelDescription::from_xml(&description)?, origin)
                        .interpreting(program)
                        .into()
                }
                Model::File { path, label, checksum: expected, lengths } => {
                    require!(
                        checksum(&path)? == expected,
                        "{label} has changed since the work began"
                    );
                    Fmu::open_as(&path, label)?.with_lengths(lengths)?.into()
                }
            });
        }
        System { wired: self.system.into_system(fmus), ..System::new("") }.prepared()
    }
}

pub fn checksum(path: &Path) -> Result<u32> {
    fs::read(path).map(|it| crc32fast::hash(&it)).map_err(|cause| Error::file("read", path, cause))
}

/// It keeps its name, which may be what tells its binary from other libraries.
fn copy(file: &Path, folder: &Path) -> Result<PathBuf> {
    let copy = folder.join(file.file_name().unwrap_or_default());
    let copied = fs::create_dir_all(folder).and_then(|()| fs::copy(file, &copy));
    copied
        .and_then(|_| std::path::absolute(&copy))
        .map_err(|cause| Error::file("write", &copy, cause))
}
