//! The models of a packed system's components, each once.

use std::collections::HashMap;

use fmuloop_container::Part;
use fmuloop_fmu::internal::fingerprint;

use crate::archive::{Origin, Platform, Resources};
use crate::packing::c_header::identifier;
use crate::system::Wired;
use crate::{Error, Result};

#[derive(Default)]
pub struct Parts {
    pub parts: Vec<Part>,
    /// For each component.
    pub part_of: Vec<usize>,
    /// Other tools' FMUs, whole. Each instance unpacks its own, so that none writes into the resources.
    pub files: Resources,
}

impl Parts {
    pub fn new(system: &Wired) -> Result<Self> {
        let (mut this, mut stored) = (Self::default(), HashMap::new());
        for (index, first) in system.first_of_same_fmu().into_iter().enumerate() {
            if first < index {
                this.part_of.push(this.part_of[first]);
                continue;
            }
            let (spec, files) = (&system.components[index], &mut this.files);
            this.part_of.push(this.parts.len());
            this.parts.push(match &spec.fmu.origin {
                Origin::Archive(path, contents) => {
                    // An FMU whose arrays have other lengths is the same file.
                    let at = *stored.entry(&contents.location).or_insert(files.len());
                    if at == files.len() {
                        contents.reopen(path)?;
                        let content = std::fs::read(&contents.location)
                            .map_err(|cause| Error::file("read", path, cause))?;
                        // Its name may be what tells its binary from other libraries.
                        let name =
                            identifier(&path.file_stem().unwrap_or_default().to_string_lossy());
                        files.push((format!("parts/{}/{name}.fmu", at + 1), content));
                    }
                    Part::File {
                        path: files[at].0.clone(),
                        fingerprint: fingerprint(&files[at].1),
                        lengths: spec.array_lengths(),
                    }
                }
                Origin::Description(path) => {
                    return Err(Error::file("pack", path, "it is not a whole FMU"));
                }
                Origin::Embedded(_) | Origin::Code(_) => Part::BuiltIn {
                    description: spec.fmu.description.to_xml(),
                    program: spec.fmu.interpreted.as_ref().map(|it| it.resources.clone()),
                },
            });
        }
        Ok(this)
    }

    /// The complaint about the first component that has no binary for a platform.
    pub fn lacking(&self, system: &Wired, platform: Platform) -> Option<Error> {
        system.components.iter().enumerate().find_map(|(index, (name, spec))| {
            let Origin::Archive(_, contents) = &spec.fmu.origin else { return None };
            let is_meant = |folder: &String| {
                [platform.folder, platform.tuple].contains(&&**folder)
                    || platform == Platform::HOST && *folder == contents.folder
            };
            if contents.platforms.iter().any(is_meant) {
                return None;
            }
            let message =
                format!("`{name}` has no binary for {}, so the system has none", platform.folder);
            let mut error = Error::input(message);
            if !contents.builds.is_empty() {
                error = error.help(
                    "a packed system compiles no sources; add a binary to that FMU, \
                     as `fmpy compile` does",
                );
            }
            Some(error.at(system.place_of(index)))
        })
    }
}
