//! The files that a description refers to. No reference leads out of a package.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use super::xml::Element;
use crate::archive::stay_inside;
use crate::error::require;
use crate::{Error, Result, text};

#[derive(Clone)]
pub struct File<'a> {
    /// Relative to the package, if there is one.
    name: PathBuf,
    package: Option<Package<'a>>,
}

#[derive(Clone, Copy)]
struct Package<'a> {
    archive: &'a Path,
    unpacked: &'a Path,
}

impl<'a> File<'a> {
    pub fn loose(path: &Path) -> Self {
        Self { name: path.to_owned(), package: None }
    }

    pub fn in_package(archive: &'a Path, unpacked: &'a Path, name: &str) -> Self {
        Self { name: name.into(), package: Some(Package { archive, unpacked }) }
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
        let reference = decode(uri)?;
        let name = self.name.parent().unwrap_or(Path::new("")).join(reference);
        let name = match self.package {
            Some(_) => stay_inside(&name)
                .ok_or_else(|| Error::input(format!("`{uri}` points outside the package")))?,
            None => name,
        };
        let file = Self { name, package: self.package };
        file.check_exists().map(|()| file)
    }

    pub fn read_xml(&self, root: &str) -> Result<Element> {
        self.check_exists()?;
        let bytes = std::fs::read(self.path())
            .map_err(|cause| Error::file("read", self.label().as_ref(), cause))?;
        parse(self.label(), bytes, root)
    }

    fn check_exists(&self) -> Result {
        require!(self.path().is_file(), "{} is missing", self.label());
        Ok(())
    }
}

/// The path in a URI reference. Nothing is ever fetched from a network.
pub fn decode(uri: &str) -> Result<String> {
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

/// Any file of the standard, with the root element that is expected of it.
pub fn parse(label: String, bytes: Vec<u8>, root: &str) -> Result<Element> {
    let element = Element::parse(label, text::decode_xml(bytes))?;
    if element.name != root {
        return Err(element.error(format!("expected `{root}`, but found `{}`", element.name)));
    }
    match element.get("version") {
        Some(version) if !["1.", "2.", "Draft"].iter().any(|known| version.starts_with(known)) => {
            Err(element.error(format!("this is SSP {version}, and only 1.0 and 2.0 are supported")))
        }
        _ => Ok(element),
    }
}
