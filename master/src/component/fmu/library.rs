//! An FMU's shared library, unpacked and loaded.

use std::ffi::CString;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use fmuloop_standard::description::{Interface, Version};
use indexmap::IndexSet;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use serde::{Deserialize, Serialize};

use super::binding::Functions;
use super::{compile, process, python};
use crate::archive::{Carried, Code, Fmu, Origin, Platform, TempDir, scratch_folder};
use crate::{Error, Result};

/// The built-in binary, while any instance uses it.
static LOADED: Mutex<Weak<Library>> = Mutex::new(Weak::new());

#[derive(Clone, Serialize, Deserialize)]
pub struct Files {
    root: PathBuf,
    binary: String,
    pub interface: Interface,
    pub version: Version,
    pub identifier: String,
}

/// An FMU's files in a folder of their own.
pub struct Unpacked {
    pub files: Files,
    /// The folders among them that hold the libraries which it brings.
    pub library_folders: Vec<PathBuf>,
    /// Tells others, by its life, that these files are still loaded.
    pub token: Option<Arc<()>>,
    /// The working folder before its code ran.
    home: Option<PathBuf>,
    _folder: TempDir,
}

impl Drop for Unpacked {
    /// An FMU that has moved the process into its own folder would leave it nowhere.
    fn drop(&mut self) {
        let is_within = |root| std::env::current_dir().is_ok_and(|here| here.starts_with(root));
        if let Some(home) = &self.home
            && self.files.root.canonicalize().is_ok_and(is_within)
        {
            let _ = std::env::set_current_dir(home);
        }
    }
}

impl Unpacked {
    pub fn binary(&self) -> PathBuf {
        self.files.root.join(&self.files.binary)
    }

    pub fn new(fmu: &Fmu, interface: Interface) -> Result<Self> {
        let (code, folder) = (fmu.code(interface)?, scratch_folder()?);
        let binary = match (code, &fmu.origin) {
            (Code::Binary(path), _) => path.to_owned(),
            (Code::Sources(_), Origin::Archive(_, contents)) => contents.binary_path("compiled"),
            _ => format!("models{}", Platform::HOST.extension),
        };
        match &fmu.origin {
            Origin::Embedded(Carried::InMemory(bytes)) => {
                let path = folder.path().join(&binary);
                std::fs::write(&path, bytes).map_err(|cause| Error::file("write", &path, cause))?;
                write_resources(fmu, folder.path())?;
            }
            Origin::Archive(path, contents) => {
                let own_binaries = format!("binaries/{}/", contents.folder);
                // Sources and documentation are often most of an archive.
                let is_needed = |name: &str| match name.split_once('/') {
                    Some(("binaries", _)) => name.starts_with(&own_binaries),
                    Some(("sources" | "documentation", _)) => matches!(code, Code::Sources(_)),
                    _ => true,
                };
                contents.reopen(path)?.unpack(folder.path(), is_needed)?;
                if let Code::Sources(build) = code {
                    let holder = folder.path().join(&own_binaries);
                    std::fs::create_dir_all(&holder)
                        .map_err(|cause| Error::file("write", &holder, cause))?;
                    compile::provide(
                        fmu,
                        &contents.location,
                        build,
                        folder.path(),
                        &folder.path().join(&binary),
                    )?;
                }
            }
            Origin::Code(_) | Origin::Embedded(Carried::InFile(_)) => {
                unreachable!("these need no folder")
            }
            Origin::Description(path) => {
                return Err(Error::file(
                    "run",
                    path,
                    "it is only a description; give the .fmu file",
                ));
            }
        }
        let holders = fmu.companions().into_iter().filter_map(|name| name.rsplit_once('/'));
        let holders =
            IndexSet::<_>::from_iter(holders.map(|(holder, _)| folder.path().join(holder)));
        Ok(Self {
            files: Files {
                root: folder.path().to_owned(),
                binary,
                interface,
                version: fmu.description.version,
                identifier: fmu.offer(interface)?.identifier.clone(),
            },
            library_folders: holders.into_iter().collect(),
            token: None,
            home: std::env::current_dir().ok(),
            _folder: folder,
        })
    }
}

/// The resources of an FMU whose binary was loaded for another.
pub struct OwnResources {
    pub location: CString,
    _folder: TempDir,
}

impl OwnResources {
    pub fn of(fmu: &Fmu) -> Result<Option<Self>> {
        let archive = match &fmu.origin {
            Origin::Archive(path, contents) if contents.has_resources => Some((path, contents)),
            _ if fmu.interpreted.is_some() => None,
            _ => return Ok(None),
        };
        let folder = scratch_folder()?;
        match archive {
            Some((path, contents)) => contents
                .reopen(path)?
                .unpack(folder.path(), |name| name.starts_with("resources/"))?,
            None => write_resources(fmu, folder.path())?,
        }
        let location = location(folder.path(), fmu.description.version).map_err(Error::input)?;
        Ok(Some(Self { location, _folder: folder }))
    }
}

fn write_resources(fmu: &Fmu, root: &Path) -> Result {
    let folder = root.join("resources");
    fmu.interpreted.iter().flat_map(|it| &it.resources).try_for_each(|(name, content)| {
        let written = std::fs::create_dir_all(&folder)
            .and_then(|()| std::fs::write(folder.join(name), content));
        written.map_err(|cause| Error::file("write", &folder.join(name), cause))
    })
}

pub struct Library {
    pub functions: Functions,
    /// That of its files.
    pub location: CString,
    pub is_corrupt: AtomicBool,
    /// The threads that the process had before it was loaded; none for the built-in binary.
    threads_before: Option<usize>,
    code: ManuallyDrop<libloading::Library>,
    unpacked: Option<Unpacked>,
}

impl Library {
    /// Loading runs the FMU's code.
    pub fn load(fmu: &Fmu, unpacked: Unpacked) -> Result<Self> {
        Self::open(&unpacked.files.clone(), Some(unpacked))
            .map_err(|cause| Error::input(format!("cannot load {}: {cause}", fmu.label())))
    }

    /// The built-in binary has no global variables, so all instances share one load of it.
    pub fn embedded(fmu: &Fmu, interface: Interface) -> Result<Arc<Self>> {
        if let Origin::Embedded(Carried::InFile(path)) = &fmu.origin {
            return Self::in_place(fmu, path, interface).map(Arc::new);
        }
        let open = || Self::load(fmu, Unpacked::new(fmu, interface)?);
        let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(library) = loaded.upgrade() {
            return Ok(library);
        }
        let mut library = open()
            .map_err(|error| error.help("set TMPDIR to a folder from which programs may run"))?;
        // Unix keeps a loaded file alive without its name, so not even a kill leaves it behind.
        library.unpacked.take_if(|_| cfg!(unix));
        library.threads_before = None;
        let library = Arc::new(library);
        *loaded = Arc::downgrade(&library);
        Ok(library)
    }

    pub fn is_built_in(&self) -> bool {
        self.threads_before.is_none()
    }

    fn in_place(fmu: &Fmu, path: &Path, interface: Interface) -> Result<Self> {
        let files = Files {
            root: path.parent().unwrap_or(path).to_owned(),
            binary: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            interface,
            version: fmu.description.version,
            identifier: fmu.offer(interface)?.identifier.clone(),
        };
        let mut library =
            Self::open(&files, None).map_err(|cause| Error::file("load", path, cause))?;
        library.threads_before = None;
        Ok(library)
    }

    pub(super) fn open(
        files: &Files,
        unpacked: Option<Unpacked>,
    ) -> std::result::Result<Self, String> {
        let Files { root, binary, .. } = files;
        let threads_before = Some(process::thread_count().unwrap_or(0));
        let load = || {
            load_code(&root.join(binary)).map_err(|error| {
                let cause = std::error::Error::source(&error)
                    .map_or(error.to_string(), ToString::to_string);
                cause.replace(&format!("{}/", root.display()), "")
            })
        };
        let code = match load() {
            Err(cause) if python::is_missed(&cause) => python::load().and_then(|()| load()),
            other => other,
        }?;
        let functions = Functions::find(&code, files)
            .map_err(|symbol| format!("its binary lacks the function {symbol}"))?;
        Ok(Self {
            functions,
            location: location(root, files.version)?,
            is_corrupt: AtomicBool::new(false),
            threads_before,
            code: ManuallyDrop::new(code),
            unpacked,
        })
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        // Threads that an FMU has left running, as OpenMP does, would lose their code.
        let has_left_threads = self
            .threads_before
            .is_some_and(|before| process::thread_count().map_or(cfg!(unix), |now| now > before));
        if !has_left_threads {
            // SAFETY: this is its one drop. It comes before that of the folder, since Windows cannot
            // delete a library that is loaded.
            unsafe { ManuallyDrop::drop(&mut self.code) };
        }
        // Lets go of the last allocation, which a C program's leak checker would report.
        if let Ok(mut loaded) = LOADED.try_lock()
            && loaded.strong_count() == 0
        {
            *loaded = Weak::new();
        }
    }
}

#[cfg(not(windows))]
fn load_code(path: &Path) -> std::result::Result<libloading::Library, libloading::Error> {
    use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
    // SAFETY: running an FMU means trusting its code. Binding now turns a missing symbol into an
    // error here rather than an abort during the run.
    unsafe { Library::open(Some(path), RTLD_NOW | RTLD_LOCAL) }.map(Into::into)
}

#[cfg(windows)]
fn load_code(path: &Path) -> std::result::Result<libloading::Library, libloading::Error> {
    use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
    let path: std::path::PathBuf = path.components().collect();
    // SAFETY: running an FMU means trusting its code. The flag finds the DLLs that lie beside it.
    unsafe { Library::load_with_flags(&path, LOAD_WITH_ALTERED_SEARCH_PATH) }.map(Into::into)
}

/// Where an FMU's files are, as its version of FMI wants to be told.
fn location(root: &Path, version: Version) -> std::result::Result<CString, String> {
    let resources = root.join("resources");
    match version {
        Version::Fmi1 => Ok(file_uri(root)),
        Version::Fmi2 => Ok(file_uri(&resources)),
        Version::Fmi3 => CString::new(resources.join("").into_os_string().into_encoded_bytes())
            .map_err(|cause| cause.to_string()),
    }
}

fn file_uri(path: &Path) -> CString {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b':').remove(b'-').remove(b'_').remove(b'.');
    let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    let uri =
        format!("file:///{}", percent_encode(path.trim_start_matches('/').as_bytes(), ESCAPED));
    CString::new(uri).expect("a zero byte would have been escaped")
}
