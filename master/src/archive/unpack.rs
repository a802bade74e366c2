//! Reads a zip archive as tools and people make them.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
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
/// The most links that one name may pass, and the longest target of one.
const MAX_LINK_DEPTH: usize = 8;
const MAX_LINK_BYTES: u64 = 4096;

pub struct Archive {
    path: PathBuf,
    zip: ZipArchive<BufReader<File>>,
    /// The files by their names with forward slashes and without an enclosing folder.
    entries: BTreeMap<String, Entry>,
    /// Those that the archive lists, which matters where they are empty.
    folders: BTreeSet<String>,
}

#[derive(Clone, Copy)]
struct Entry {
    index: usize,
    size: u64,
    is_link: bool,
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_as(path, path)
    }

    /// A file's size and checksum, as the listing has them.
    pub fn checksum(&mut self, name: &str) -> Option<(u64, u32)> {
        let entry = self.entries.get(name)?;
        Some((entry.size, self.zip.by_index_raw(entry.index).ok()?.crc32()))
    }

    /// Of its listing, which has each file's checksum.
    pub fn fingerprint(&mut self) -> u64 {
        let mut hasher = DefaultHasher::new();
        for (name, entry) in &self.entries {
            (name, self.zip.by_index_raw(entry.index).ok().map(|it| it.crc32())).hash(&mut hasher);
        }
        hasher.finish()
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
        let (mut entries, mut folders) = (BTreeMap::new(), BTreeSet::new());
        for index in 0..zip.len() {
            let entry = zip.by_index_raw(index).map_err(damaged)?;
            let written = entry.name().map_err(damaged)?;
            let Some(name) = relative_name(&written) else { continue };
            if written.ends_with(['/', '\\']) {
                folders.insert(name);
            } else {
                entries
                    .insert(name, Entry { index, size: entry.size(), is_link: entry.is_symlink() });
            }
        }
        let enclosing = enclosing_folder(&entries);
        let within = |name: String| Some(name.strip_prefix(&enclosing)?.to_owned());
        let entries = entries.into_iter().filter_map(|(name, entry)| Some((within(name)?, entry)));
        let folders = folders.into_iter().filter_map(within).collect();
        let mut archive = Self { path: path.to_owned(), zip, entries: entries.collect(), folders };
        let escapes = |part: &str| part == ".." || cfg!(windows) && part.contains(':');
        let mut names = archive.entries.keys().chain(&archive.folders);
        if let Some(name) = names.find(|name| name.split('/').any(escapes)) {
            return Err(refuse(format!("its entry `{name}` points outside it")));
        }
        archive.follow_links(|count| check_count(count as u64))?;
        // `copy` holds each entry to the size that it states.
        let unpacked = archive.entries.values().fold(0, |sum, it| it.size.saturating_add(sum));
        let limit = (MAX_EXPANSION * size).clamp(HARMLESS_BYTES, MAX_BYTES);
        if unpacked > limit {
            let [unpacked, limit] = [unpacked, limit].map(byte_size);
            return Err(refuse(format!(
                "it unpacks to {unpacked}, beyond the limit of {limit} for an archive of its size"
            )));
        }
        Ok(archive)
    }

    /// Makes each link a copy of the file or folder that it names, so nothing is ever written or
    /// read through one. A link that leads nowhere within the archive stays marked as a link.
    fn follow_links(&mut self, check_count: impl Fn(usize) -> Result) -> Result {
        let is_link = |(_, entry): &(&String, &Entry)| entry.is_link;
        let links = Vec::from_iter(self.entries.iter().filter(is_link).map(|(it, _)| it.clone()));
        let mut pending = Vec::from_iter(links.into_iter().filter_map(|link| {
            let target = String::from_utf8(self.read(&link, MAX_LINK_BYTES).ok()?).ok()?;
            let inside = stay_inside(&Path::new(&link).parent()?.join(target))?;
            Some((link, relative_name(inside.to_str()?)?))
        }));
        for _ in 0..MAX_LINK_DEPTH {
            for (link, target) in std::mem::take(&mut pending) {
                let inside = self.entries.range(format!("{target}/")..format!("{target}0"));
                let found = Vec::from_iter(inside.chain(self.entries.get_key_value(&target)));
                if found.is_empty() || found.iter().any(is_link) {
                    pending.push((link, target));
                    continue;
                }
                let copy = |(name, entry): (&String, &Entry)| {
                    (format!("{link}{}", &name[target.len()..]), *entry)
                };
                let copies = Vec::from_iter(found.into_iter().map(copy));
                self.entries.remove(&link);
                self.entries.extend(copies);
                check_count(self.entries.len())?;
            }
        }
        Ok(())
    }

    pub fn read(&mut self, name: &str, limit: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.copy(&relative_name(name).unwrap_or_default(), &mut bytes, limit)?;
        Ok(bytes)
    }

    pub fn files(&self) -> impl Iterator<Item = &str> {
        let files = self.entries.iter().filter(|(_, entry)| !entry.is_link);
        files.map(|(name, _)| name.as_str())
    }

    /// Unpacks the files and folders that `wanted` picks.
    pub fn unpack(&mut self, folder: &Path, wanted: impl Fn(&str) -> bool) -> Result {
        for empty in self.folders.iter().filter(|name| wanted(name)).map(|name| folder.join(name)) {
            fs::create_dir_all(&empty).map_err(|cause| Error::file("write", &empty, cause))?;
        }
        for name in self.entries.keys().filter(|name| wanted(name)).cloned().collect::<Vec<_>>() {
            if self.entries[&name].is_link {
                let archive = self.path.display();
                crate::warning!(
                    "{archive}: `{name}` links to nothing within the archive, and is left out"
                );
                continue;
            }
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
        let &Entry { index, .. } =
            self.entries.get(name).ok_or_else(|| failed("is missing from it".into()))?;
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

/// An entry's name as a relative path. None for what macOS adds to an archive.
fn relative_name(entry: &str) -> Option<String> {
    let parts = Vec::from_iter(entry.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")));
    (*parts.first()? != "__MACOSX" && *parts.last()? != ".DS_Store").then(|| parts.join("/"))
}

/// The folder that holds all files, with its slash; empty if there is none.
fn enclosing_folder(entries: &BTreeMap<String, Entry>) -> String {
    let folder = entries.keys().next().and_then(|name| Some(&name[..=name.find('/')?]));
    let encloses = |folder: &&str| entries.keys().all(|name| name.starts_with(folder));
    folder.filter(encloses).unwrap_or("").to_owned()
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
