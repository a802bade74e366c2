//! Why an FMU may not be safe in this process.
//!
//! A process has one library of each name and one copy of some C++ statics, and keeps them after
//! they are unloaded. So what counts is all that it has ever hosted, in any simulation.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Mutex, PoisonError};

use fmuloop_standard::description::Capabilities;

use crate::archive::{Fmu, Origin};

pub enum Hazard {
    Python,
    OncePerProcess,
    /// A library of this name, with other content, has been loaded.
    OtherLibrary(String),
    /// The same library has been loaded for a run on another thread.
    BusyLibrary(String),
}

struct Hosted {
    has_once_per_process: bool,
    /// By file name: the checksum, and the thread that loaded it.
    libraries: BTreeMap<String, (u32, usize)>,
}

static HOSTED: Mutex<Hosted> =
    Mutex::new(Hosted { has_once_per_process: false, libraries: BTreeMap::new() });

/// Unless there is a hazard, notes that this process hosts an instance of the FMU.
pub fn admit(fmu: &Fmu, can: &Capabilities) -> Result<(), Hazard> {
    let Origin::Archive(_, contents) = &fmu.origin else { return Ok(()) };
    let mut hosted = HOSTED.lock().unwrap_or_else(PoisonError::into_inner);
    if contents.needs_python {
        return Err(Hazard::Python);
    }
    if can.once_per_process && hosted.has_once_per_process {
        return Err(Hazard::OncePerProcess);
    }
    let file_name = |(path, checksum): (&str, u32)| {
        (path.rsplit('/').next().unwrap_or(path).to_owned(), checksum)
    };
    let (libraries, thread) =
        (BTreeMap::from_iter(fmu.companions().into_iter().map(file_name)), thread_mark());
    let loaded = || {
        libraries.iter().filter_map(|(name, own)| Some((name, own, hosted.libraries.get(name)?)))
    };
    if let Some((name, ..)) = loaded().find(|(_, own, (checksum, _))| *own != checksum) {
        return Err(Hazard::OtherLibrary(name.clone()));
    }
    if let Some((name, ..)) = loaded().find(|(.., (_, owner))| *owner != thread) {
        return Err(Hazard::BusyLibrary(name.clone()));
    }
    hosted.has_once_per_process |= can.once_per_process;
    hosted
        .libraries
        .extend(libraries.into_iter().map(|(name, checksum)| (name, (checksum, thread))));
    Ok(())
}

/// Unlike a `ThreadId`, this allocates nothing that a C program's leak checker would report.
fn thread_mark() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

impl fmt::Display for Hazard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Python => write!(formatter, "it starts a Python interpreter"),
            Self::OncePerProcess => {
                write!(formatter, "it can be instantiated only once per process")
            }
            Self::OtherLibrary(name) => {
                write!(formatter, "another FMU has brought a different {name}")
            }
            Self::BusyLibrary(name) => write!(formatter, "a run on another thread uses its {name}"),
        }
    }
}
