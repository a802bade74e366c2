//! Why an FMU may not be safe in this process.
//!
//! Each load of an FMU has its own copy of the binary, and so its own global variables. But a
//! process has only one library of each name, and one of each static variable that g++ marks as
//! unique. So what counts is all that the process still holds, from any simulation.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::fs::File;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use elf::ElfStream;
use elf::endian::AnyEndian;
use fmuloop_standard::description::Capabilities;

use super::fmu::Unpacked;
use crate::archive::{Fmu, Origin};

#[derive(Clone)]
pub enum Hazard {
    Python,
    OncePerProcess,
    Library(String),
    Statics,
}

struct Hosted {
    has_once_per_process: bool,
    /// By file name, with a token that lives until the FMU that brought it is unloaded.
    libraries: BTreeMap<String, Weak<()>>,
    /// A binary with any of these is never unloaded.
    statics: BTreeSet<String>,
}

fn hosted() -> MutexGuard<'static, Hosted> {
    static HOSTED: Mutex<Hosted> = Mutex::new(Hosted {
        has_once_per_process: false,
        libraries: BTreeMap::new(),
        statics: BTreeSet::new(),
    });
    HOSTED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Unless there is a hazard, notes that this process loads these files.
pub fn admit(fmu: &Fmu, can: &Capabilities, unpacked: &mut Unpacked) -> Result<(), Hazard> {
    if matches!(&fmu.origin, Origin::Archive(_, contents) if contents.needs_python) {
        return Err(Hazard::Python);
    }
    let statics = BTreeSet::from_iter(unique_statics(&unpacked.binary()).unwrap_or_default());
    let names =
        Vec::from_iter(fmu.companions().into_iter().filter_map(|path| path.rsplit('/').next()));
    let mut hosted = hosted();
    if can.once_per_process && hosted.has_once_per_process {
        return Err(Hazard::OncePerProcess);
    }
    if !statics.is_disjoint(&hosted.statics) {
        return Err(Hazard::Statics);
    }
    if let Some(name) = names.iter().find(|name| hosted.holds(name)) {
        return Err(Hazard::Library((*name).to_owned()));
    }
    let token = Arc::downgrade(unpacked.token.insert(Arc::new(())));
    hosted.libraries.extend(names.into_iter().map(|name| (name.to_owned(), token.clone())));
    hosted.statics.extend(statics);
    hosted.has_once_per_process |= can.once_per_process;
    Ok(())
}

/// Whether FMUs that have run here have left something that would get the next ones isolated.
pub fn have_left_traces() -> bool {
    let hosted = hosted();
    hosted.has_once_per_process
        || !hosted.statics.is_empty()
        || hosted.libraries.keys().any(|name| hosted.holds(name))
}

impl Hosted {
    /// Some libraries outlast their FMU. Where the system does not tell, that has to be assumed.
    fn holds(&self, library: &str) -> bool {
        let is_mapped = |maps: String| {
            maps.lines()
                .any(|line| line.contains("/fmuloop-") && line.contains(&format!("/{library}")))
        };
        let lingers = || std::fs::read_to_string("/proc/self/maps").map_or(true, is_mapped);
        self.libraries.get(library).is_some_and(|token| token.strong_count() > 0 || lingers())
    }
}

/// Those of the C++ standard library are left out, since they are meant to be shared.
fn unique_statics(binary: &Path) -> Option<Vec<String>> {
    let mut file = ElfStream::<AnyEndian, _>::open_stream(File::open(binary).ok()?).ok()?;
    let (symbols, names) = file.dynamic_symbol_table().ok()??;
    let unique = symbols.iter().filter(|symbol| symbol.st_bind() == elf::abi::STB_GNU_UNIQUE);
    let is_standard = |name: &str| {
        let scope = name.trim_start_matches(['_', 'Z', 'G', 'V', 'N', 'K']);
        ["St", "Ss", "Sb", "9__gnu_cxx"].iter().any(|prefix| scope.starts_with(prefix))
    };
    let names = unique.filter_map(|symbol| names.get(symbol.st_name as usize).ok());
    Some(names.filter(|name| !is_standard(name)).map(str::to_owned).collect())
}

impl fmt::Display for Hazard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Python => write!(formatter, "it starts a Python interpreter"),
            Self::OncePerProcess => {
                write!(formatter, "it can be instantiated only once per process")
            }
            Self::Library(name) => {
                write!(formatter, "another FMU or run has loaded its own {name}")
            }
            Self::Statics => {
                write!(formatter, "another FMU or run has C++ statics of the same names")
            }
        }
    }
}
