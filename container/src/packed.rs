//! The file that tells the binary which system it is.
//!
//! Only the binary in the same FMU ever reads it, so its layout is free to change.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use fmuloop_fmu::Fault;
use fmuloop_fmu::internal::abi::Resources;
use fmuloop_fmu::internal::{fingerprint, guid, read_guid};
use fmuloop_master::archive::{self, Carried, Fmu, Interpreted, Origin, Platform, Written};
use fmuloop_master::system::{Signal, Stored, System};
use fmuloop_standard::description::ModelDescription;
use serde::{Deserialize, Serialize};

/// Its name within `resources`.
pub const SYSTEM_FILE: &str = "system.bin";
/// The part of the GUID that all packed systems share.
const IDENTITY: u128 = 0x9c0f_1e5d_7a41_4b6e_8d23;

/// Where the binary of the built-in models lies within `resources`. Its name is not a library's,
/// or a master would take it for one that two FMUs may fight over.
pub fn models_file(platform: Platform) -> String {
    format!("models/{}.bin", platform.tuple)
}

#[derive(Serialize, Deserialize)]
pub struct Packed {
    /// The FMU's own description, in FMI 2.0. A variable's value reference is its index.
    pub description: String,
    /// For each of its variables but the start date, which is the last where there is one.
    pub signals: Vec<Signal>,
    /// For each of its states, the position among those that the components declare.
    pub states: Vec<usize>,
    /// The components whose corners have an event indicator.
    pub cornered: Vec<usize>,
    pub system: Stored,
    pub parts: Vec<Part>,
    /// For each component.
    pub part_of: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
pub enum Part {
    /// With the program, if it is equations as text.
    BuiltIn { description: String, program: Option<archive::Resources> },
    File {
        /// Within `resources`.
        path: String,
        /// Of its content, which thus counts towards the GUID.
        fingerprint: u64,
        /// The structural parameters that are the lengths of arrays.
        lengths: Vec<(String, u64)>,
    },
}

/// What every instance starts from.
pub struct Loaded {
    pub description: ModelDescription,
    pub signals: Vec<Signal>,
    pub states: Vec<usize>,
    pub cornered: Vec<usize>,
    /// For each variable, whether the system changes it at given times.
    pub is_timed: Vec<bool>,
    /// Settled once, so that a number from the importer does not change what other values mean.
    pub system: System,
}

impl Packed {
    /// The file's content, and the GUID that goes with it.
    pub fn encode(&self) -> (Vec<u8>, String) {
        let bytes = postcard::to_allocvec(self).expect("plain data always encodes");
        let guid = guid(IDENTITY, fingerprint(&bytes));
        (bytes, guid)
    }

    pub(crate) fn load(guid: &str, resources: &Resources) -> fmuloop_fmu::Result<Loaded> {
        let Some((IDENTITY, expected)) = read_guid(guid) else {
            return Err(Fault::new(format!("{guid} is not the GUID of a packed system")));
        };
        let packed: Self = postcard::from_bytes(&resources.read(SYSTEM_FILE, expected)?)
            .map_err(|_| Fault::new(format!("{SYSTEM_FILE} is from another version of fmuloop")))?;
        // An importer may change its working folder later.
        let folder = std::path::absolute(resources.folder()?).map_err(Fault::new)?;
        packed.open(&folder).map_err(Fault::new)
    }

    fn open(self, folder: &Path) -> fmuloop_master::Result<Loaded> {
        let fmus = self.parts.into_iter().map(|part| part.open(folder).map(Arc::new));
        let fmus = fmus.collect::<Result<Vec<_>, _>>()?;
        let mut system =
            self.system.into_system(self.part_of.iter().map(|&part| Arc::clone(&fmus[part])));
        system.settle()?;
        let description = ModelDescription::from_xml(&self.description)?;
        let timed =
            HashSet::<_>::from_iter(system.experiment.changes.iter().map(|change| change.port));
        let mut is_timed: Vec<_> = self
            .signals
            .iter()
            .map(|&it| system.ends(it).any(|end| timed.contains(&end.port)))
            .collect();
        is_timed.resize(description.variables.len(), false);
        let Self { signals, states, cornered, .. } = self;
        Ok(Loaded { description, signals, states, cornered, is_timed, system })
    }
}

impl Part {
    fn open(self, folder: &Path) -> fmuloop_master::Result<Fmu> {
        match self {
            Self::BuiltIn { description, program } => {
                let binary = Carried::InFile(folder.join(models_file(Platform::HOST)));
                let fmu =
                    Fmu::new(ModelDescription::from_xml(&description)?, Origin::Embedded(binary));
                Ok(match program {
                    Some(resources) => fmu.interpreting(Interpreted {
                        written: Written::Text,
                        text: String::new(),
                        resources,
                    }),
                    None => fmu,
                })
            }
            Self::File { path, lengths, .. } => {
                Fmu::open_as(&folder.join(&path), path)?.with_lengths(lengths)
            }
        }
    }
}
