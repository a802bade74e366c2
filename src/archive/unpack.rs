//! Reads a zip archive as tools and people make them.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Component, Path, PathBuf};

use zip::ZipArchive;

use crate::{Error, Result};

const MAX_TEXT_BYTES: u64 = 1 << 30;
const MAX_UNPACKED_BYTES: u64 = 16 << 30;

pub struct Archive {
    path: PathBuf,
    zip: ZipArchive<BufReader<File>>,
    /// The files by their names with forward slashes and without an enclosing folder.
    entries: BTreeMap<String, usize>,
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_as(path, path)
    }

    /// Opens the file at `location`, and calls it `path` in messages.
    pub fn open_as(location: &Path, path: &Path) -> Result<Self> {
        let file = File::open(location).map_err(|cause| Error::file("read", path, cause))?;
        let damaged =
            |cause| Error::file("read", path, format!("it is not a whole zip archive ({cause})"));
        let mut zip = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
        let mut entries = BTreeMap::new();
        for index in 0..zip.len() {
            let name = zip
                .by_index_raw(index)
                .map_err(damaged)?
                .name()
                .map_err(damaged)?
                .replace('\\', "/");
            if !name.ends_with('/') && !name.starts_with("__MACOSX/") {
                entries.insert(name.trim_start_matches("./").to_owned(), index);
            }
        }
        let folder =
            entries.keys().next().and_then(|name| Some(name[..=name.find('/')?].to_owned()));
        if let Some(folder) =
            folder.filter(|folder| entries.keys().all(|name| name.starts_with(folder)))
        {
            entries = entries
                .into_iter()
                .map(|(name, index)| (name[folder.len()..].to_owned(), index))
                .collect();
        }
        Ok(Self { path: path.to_owned(), zip, entries })
    }

    pub fn read(&mut self, name: &str) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.copy(name, &mut bytes, MAX_TEXT_BYTES)?;
        Ok(bytes)
    }

    /// The folders under `binaries` that hold a library for this model identifier.
    pub fn platforms(&self, identifier: &str) -> Vec<String> {
        let platform = |name: &String| {
            let (platform, file) = name.strip_prefix("binaries/")?.split_once('/')?;
            matches!(file.strip_prefix(identifier)?, ".so" | ".dll" | ".dylib")
                .then(|| platform.to_owned())
        };
        self.entries.keys().filter_map(platform).collect()
    }

    /// Unpacks the files that `wanted` picks. A link becomes a plain file.
    pub fn unpack(&mut self, folder: &Path, wanted: impl Fn(&str) -> bool) -> Result {
        let mut allowance = MAX_UNPACKED_BYTES;
        for name in self.entries.keys().filter(|name| wanted(name)).cloned().collect::<Vec<_>>() {
            if name
                .split('/')
                .any(|part| matches!(part, "" | "..") || cfg!(windows) && part.contains(':'))
            {
                return Err(Error::file(
                    "unpack",
                    &self.path,
                    format!("its entry `{name}` points outside it"),
                ));
            }
            let target = folder.join(&name);
            let created = fs::create_dir_all(target.parent().unwrap_or(folder))
                .and_then(|()| create_executable(&target));
            let mut file = created.map_err(|cause| Error::file("write", &target, cause))?;
            allowance -= self.copy(&name, &mut file, allowance)?;
        }
        Ok(())
    }

    fn copy(&mut self, name: &str, target: &mut dyn io::Write, limit: u64) -> Result<u64> {
        let failed = |cause: String| Error::file("read", &self.path, format!("{name} {cause}"));
        let index = *self.entries.get(name).ok_or_else(|| failed("is missing from it".into()))?;
        let entry = self
            .zip
            .by_index(index)
            .map_err(|cause| failed(format!("cannot be unpacked: {cause}")))?;
        let size = entry.size();
        if size > limit {
            return Err(failed(format!("unpacks to {size} bytes, beyond the limit of {limit}")));
        }
        match io::copy(&mut entry.take(size + 1), target) {
            Ok(copied) if copied == size => Ok(size),
            Ok(_) => Err(failed("is not of the size that the archive states".into())),
            Err(cause) => Err(failed(format!("cannot be unpacked: {cause}"))),
        }
    }
}

/// A relative path without its `.` and `..`, unless it leaves the folder that it starts in.
pub fn stay_inside(path: &Path) -> Option<PathBuf> {
    let mut inside = PathBuf::new();
    for part in path.components() {
        match part {
            Component::Normal(name) => inside.push(name),
            Component::CurDir => {}
            Component::ParentDir => inside.pop().then_some(())?,
            Component::RootDir | Component::Prefix(_) => return None,
        }
    }
    Some(inside)
}

/// Some FMUs start a program from their resources, and few archives keep the permission to.
fn create_executable(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o700);
    options.write(true).create(true).truncate(true).open(path)
}
