//! Finds the files of the FMU's `resources` folder.

use std::path::PathBuf;

use percent_encoding::percent_decode_str;

use crate::runtime::fingerprint;
use crate::{Fault, Result, ensure};

pub enum Resources<'a> {
    At(Result<&'a str>),
    /// The one file of a model that is linked from C, and so has no folder.
    InGuid(&'a str),
}

/// A GUID that brings its model's one resource along, in hexadecimal digits.
pub fn with_resource(guid: &str, content: &[u8]) -> String {
    content.iter().fold(format!("{guid}="), |text, byte| text + &format!("{byte:02x}"))
}

impl<'a> Resources<'a> {
    /// Also returns the GUID proper.
    pub fn of(guid: &'a str, location: Result<&'a str>) -> (&'a str, Self) {
        guid.split_once('=')
            .map_or((guid, Self::At(location)), |(guid, rest)| (guid, Self::InGuid(rest)))
    }

    pub fn folder(&self) -> Result<PathBuf> {
        let Self::At(location) = self else { return Err(Fault::new("the GUID is too long")) };
        let raw = folder(location.clone()?);
        // Not every importer encodes the path, so a `%` may mean itself.
        let decoded = PathBuf::from(&*percent_decode_str(raw).decode_utf8_lossy());
        Ok(if decoded.is_dir() { decoded } else { raw.into() })
    }

    /// The GUID carries the `expected` fingerprint of the file's content.
    pub fn read(&self, file: &str, expected: u64) -> Result<Vec<u8>> {
        let bytes = match self {
            Self::InGuid(digits) => {
                let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
                (0..digits.len()).step_by(2).map_while(byte).collect()
            }
            Self::At(location) => std::fs::read(self.folder()?.join(file)).map_err(|cause| {
                let location = location.as_deref().unwrap_or_default();
                Fault::new(format!("cannot read {file} under `{location}`: {cause}"))
            })?,
        };
        ensure!(fingerprint(&bytes) == expected, "{file} does not belong to this GUID");
        Ok(bytes)
    }
}

/// The path of a `file:` URI with any number of slashes.
fn folder(location: &str) -> &str {
    let Some(path) = location.strip_prefix("file:") else { return location };
    let path = path.strip_prefix("//localhost").unwrap_or(path);
    let bare = path.trim_start_matches('/');
    let slashes = path.len() - bare.len();
    match bare.as_bytes() {
        [_, b':', ..] if cfg!(windows) => bare,
        _ if cfg!(windows) && slashes >= 2 => &path[slashes - 2..],
        _ => &path[slashes.saturating_sub(1)..],
    }
}

#[cfg(all(test, unix))]
#[test]
fn accepts_the_locations_that_importers_pass() {
    for location in ["file:/a b", "file:///a b", "file:////a b", "file://localhost/a b", "/a b"] {
        assert_eq!(folder(location), "/a b");
    }
}
