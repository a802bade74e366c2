//! Reads a zip archive as tools and people make them.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

use zip::ZipArchive;

use crate::text::byte_size;
use crate::{Error, Result};

const MAX_ENTRIES: u64 = 500_000;
/// For the archive, and for all that it holds.
const MAX_BYTES: u64 = 16 << 30;
const MAX_EXPANSION: u64 = 200;
/// Content up to this size is harmless, however well it compresses.
const HARMLESS_BYTES: u64 = 512 << 20;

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
        let refuse = |cause: String| Error::file("read", path, cause);
        let damaged = |cause| refuse(format!("it is not a whole zip archive ({cause})"));
        let file = File::open(location).map_err(|cause| refuse(cause.to_string()))?;
        let size = file.metadata().map_err(|cause| refuse(cause.to_string()))?.len();
        if size > MAX_BYTES {
            return Err(refuse(format!("it is larger than the limit of {}", byte_size(MAX_BYTES))));
        }
        let check_count = |count| match count {
            0..=MAX_ENTRIES => Ok(()),
            _ => Err(refuse(format!("it has more than {MAX_ENTRIES} entries"))),
        };
        check_count(stated_entries(&file, size).unwrap_or(0))?;
        let mut zip = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
        check_count(zip.len() as u64)?;
        let (mut entries, mut unpacked) = (BTreeMap::new(), 0_u64);
        for index in 0..zip.len() {
            let entry = zip.by_index_raw(index).map_err(damaged)?;
            unpacked = unpacked.saturating_add(entry.size());
            entries.extend(file_name(&entry.name().map_err(damaged)?).map(|name| (name, index)));
        }
        // `copy` holds each entry to the size that it states.
        let limit = (MAX_EXPANSION * size).clamp(HARMLESS_BYTES, MAX_BYTES);
        if unpacked > limit {
            let [unpacked, limit] = [unpacked, limit].map(byte_size);
            return Err(refuse(format!(
                "it unpacks to {unpacked}, beyond the limit of {limit} for an archive of its size"
            )));
        }
        let entries = without_enclosing_folder(entries);
        let escapes = |part: &str| part == ".." || cfg!(windows) && part.contains(':');
        match entries.keys().find(|name| name.split('/').any(escapes)) {
            Some(name) => Err(refuse(format!("its entry `{name}` points outside it"))),
            None => Ok(Self { path: path.to_owned(), zip, entries }),
        }
    }

    pub fn read(&mut self, name: &str, limit: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.copy(&file_name(name).unwrap_or_default(), &mut bytes, limit)?;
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
        for name in self.entries.keys().filter(|name| wanted(name)).cloned().collect::<Vec<_>>() {
            let target = folder.join(&name);
            let created = fs::create_dir_all(target.parent().unwrap_or(folder))
                .and_then(|()| create_executable(&target));
            let mut file = created.map_err(|cause| Error::file("write", &target, cause))?;
            self.copy(&name, &mut file, MAX_BYTES)?;
        }
        Ok(())
    }

    fn copy(&mut self, name: &str, target: &mut dyn io::Write, limit: u64) -> Result {
        let failed = |cause: String| Error::file("read", &self.path, format!("{name} {cause}"));
        let index = *self.entries.get(name).ok_or_else(|| failed("is missing from it".into()))?;
        let entry = self
            .zip
            .by_index(index)
            .map_err(|cause| failed(format!("cannot be unpacked: {cause}")))?;
        let size = entry.size();
        if size > limit {
            return Err(failed(format!("is larger than the limit of {}", byte_size(limit))));
        }
        match io::copy(&mut entry.take(size + 1), target) {
            Ok(copied) if copied == size => Ok(()),
            Ok(_) => Err(failed("is not of the size that the archive states".into())),
            Err(cause) => Err(failed(format!("cannot be unpacked: {cause}"))),
        }
    }
}

/// The count in the Zip64 end record, which more than 65,535 entries need. `zip` tells it only
/// once it holds them all in memory.
fn stated_entries(mut file: &File, size: u64) -> Option<u64> {
    // The end records, and a comment of up to 64 KiB.
    file.seek(SeekFrom::Start(size.saturating_sub(66 << 10))).ok()?;
    let mut tail = Vec::new();
    file.take(size).read_to_end(&mut tail).ok()?;
    // The record has 56 bytes, and its locator follows it.
    let is_record =
        |bytes: &&[u8]| bytes.starts_with(b"PK\x06\x06") && bytes.ends_with(b"PK\x06\x07");
    let record = tail.windows(60).rfind(is_record)?;
    Some(u64::from_le_bytes(*record[32..].first_chunk()?))
}

/// An entry's name as a relative path. None for a folder, and for what macOS adds to an archive.
fn file_name(entry: &str) -> Option<String> {
    let parts = Vec::from_iter(entry.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")));
    let is_file = !entry.ends_with(['/', '\\'])
        && *parts.first()? != "__MACOSX"
        && *parts.last()? != ".DS_Store";
    is_file.then(|| parts.join("/"))
}

fn without_enclosing_folder(entries: BTreeMap<String, usize>) -> BTreeMap<String, usize> {
    let folder = entries.keys().next().and_then(|name| Some(&name[..=name.find('/')?]));
    let encloses = |folder: &&str| entries.keys().all(|name| name.starts_with(folder));
    let length = folder.filter(encloses).map_or(0, str::len);
    entries.into_iter().map(|(name, index)| (name[length..].to_owned(), index)).collect()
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
