//! The files that a description refers to. No reference leads out of a package.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use super::xml::{Element, SspElement};
use crate::archive::{Archive, stay_inside};
use crate::error::require;
use crate::text::{MAX_XML_BYTES, byte_size};
use crate::{Error, Result, text};

#[derive(Clone)]
pub struct File<'a> {
    /// Relative to the package, if there is one.
    name: PathBuf,
    package: Option<Package<'a>>,
    /// The bytes of XML read for the whole system, which may refer to one file many times.
    spent: &'a Cell<u64>,
}

#[derive(Clone, Copy)]
struct Package<'a> {
    archive: &'a Path,
    unpacked: &'a Path,
}

impl<'a> File<'a> {
    pub fn loose(path: &Path, spent: &'a Cell<u64>) -> Self {
        Self { name: path.to_owned(), package: None, spent }
    }

    pub fn in_package(
        archive: &'a Path,
        unpacked: &'a Path,
        name: &str,
        spent: &'a Cell<u64>,
    ) -> Self {
        Self { name: name.into(), package: Some(Package { archive, unpacked }), spent }
    }

    /// Where it is on the disk.
    pub fn path(&self) -> PathBuf {
        self.package.map_or(Path::new(""), |package| package.unpacked).join(&self.name)
    }

    /// Where it is for the user.
    pub fn label(&self) -> String {
        let archive = self.package.map_or(Path::new(""), |package| package.archive);
        archive.join(&self.name).display().to_string()
    }

    /// The file that a URI in this one names. It has to exist.
    pub fn refer(&self, uri: &str) -> Result<Self> {
        require!(
            !uri.starts_with('#'),
            "a reference within the file, as `{uri}`, is not supported"
        );
        let reference = decode(uri)?;
        let name = self.name.parent().unwrap_or(Path::new("")).join(reference);
        let name = match self.package {
            Some(_) => stay_inside(&name)
                .ok_or_else(|| Error::input(format!("`{uri}` points outside the package")))?,
            None => name,
        };
        let file = Self { name, ..*self };
        match file.check_exists() {
            Ok(()) => Ok(file),
            Err(error) => file.in_other_case().ok_or(error),
        }
    }

    /// The one file whose name differs only in its letter case, which Windows would have found.
    fn in_other_case(&self) -> Option<Self> {
        let (own, folder) = (self.name.file_name()?, self.path().with_file_name("."));
        let names = std::fs::read_dir(folder).ok()?.flatten().map(|entry| entry.file_name());
        let [name] = &Vec::from_iter(names.filter(|it| it.eq_ignore_ascii_case(own)))[..] else {
            return None;
        };
        self.sibling(name.to_str()?)
    }

    /// The file of this name in the same folder, if there is one.
    pub fn sibling(&self, name: &str) -> Option<Self> {
        let file = Self { name: self.name.with_file_name(name), ..*self };
        (!name.contains(['/', '\\']) && file.check_exists().is_ok()).then_some(file)
    }

    pub fn read_xml(&self, root: &str) -> Result<Element> {
        self.read_any_xml(root).and_then(check_version)
    }

    /// The same for a file that is none of SSP's.
    pub fn read_any_xml(&self, root: &str) -> Result<Element> {
        self.check_exists()?;
        let size = std::fs::metadata(self.path()).map_or(0, |found| found.len());
        self.spend(size)?;
        parse(self.label(), text::read_bytes(&self.path(), MAX_XML_BYTES)?, root)
    }

    /// An XML file inside this one, which is an archive.
    pub fn read_packed_xml(&self, uri: &str, root: &str) -> Result<Element> {
        let mut archive = Archive::open_as(&self.path(), self.label().as_ref())?;
        let bytes = archive.read(&decode(uri)?, MAX_XML_BYTES)?;
        self.spend(bytes.len() as u64)?;
        parse(format!("{}/{uri}", self.label()), bytes, root).and_then(check_version)
    }

    pub fn is_beyond_limit(&self) -> bool {
        self.spent.get() > MAX_XML_BYTES
    }

    fn spend(&self, bytes: u64) -> Result {
        self.spent.set(self.spent.get().saturating_add(bytes));
        require!(
            !self.is_beyond_limit(),
            "with {}, the system's XML is larger than the limit of {}",
            self.label(),
            byte_size(MAX_XML_BYTES)
        );
        Ok(())
    }

    fn check_exists(&self) -> Result {
        require!(self.path().is_file(), "{} is missing", self.label());
        Ok(())
    }
}

/// The path in a URI reference. Nothing is ever fetched from a network.
fn decode(uri: &str) -> Result<String> {
    let local = uri.strip_prefix("file://").filter(|path| path.starts_with('/'));
    // ecos and libcosim name a local file like this to run it in a process of its own.
    let local = local.or(uri.strip_prefix("proxyfmu://localhost?file="));
    let path = local.or(uri.strip_prefix("file:")).unwrap_or(uri);
    let path = percent_decode_str(path).decode_utf8_lossy().replace('\\', "/");
    require!(
        !path.contains("://") && !path.starts_with("//"),
        "`{uri}` is not a local file, and only those are read"
    );
    // A drive letter follows the third slash.
    let has_drive = cfg!(windows) && path.starts_with('/') && path.get(2..3) == Some(":");
    Ok(path[usize::from(has_drive)..].to_owned())
}

/// `root` is the element that is expected of it.
fn parse(label: String, bytes: Vec<u8>, root: &str) -> Result<Element> {
    let element = Element::parse(label, text::decode_xml(bytes))?;
    if element.name != root {
        return Err(element.error(format!("expected `{root}`, but found `{}`", element.name)));
    }
    Ok(element)
}

fn check_version(element: Element) -> Result<Element> {
    match element.get("version") {
        Some(version) if !["1.", "2.", "Draft"].iter().any(|known| version.starts_with(known)) => {
            Err(element.error(format!("this is SSP {version}, and only 1.0 and 2.0 are supported")))
        }
        _ => Ok(element),
    }
}

/// A file's name in the package, and its content.
pub type Resource = (String, Vec<u8>);
