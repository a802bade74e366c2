//! Finds the start values in the FMU's `resources` folder.

use percent_encoding::percent_decode_str;

use crate::runtime::{START_VALUES_FILE, StartValues};
use crate::{Fault, Result};

pub(super) fn read_start_values(location: &str, fingerprint: u64) -> Result<StartValues> {
    let raw = folder(location);
    // Not every importer encodes the path, so a `%` may mean itself.
    let read = |folder: &str| std::fs::read(format!("{folder}/{START_VALUES_FILE}"));
    let bytes = read(&percent_decode_str(raw).decode_utf8_lossy()).or_else(|_| read(raw)).map_err(
        |cause| {
            Fault::new(format!(
                "cannot read the start values in {START_VALUES_FILE} under `{location}`: {cause}"
            ))
        },
    )?;
    StartValues::from_bytes(&bytes, fingerprint)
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
