//! Reads a file of the FMU's `resources` folder.

use percent_encoding::percent_decode_str;

use crate::runtime::fingerprint;
use crate::{Fault, Result, ensure};

/// The GUID carries the `expected` fingerprint of its content.
pub(super) fn read(location: &str, file: &str, expected: u64) -> Result<Vec<u8>> {
    let raw = folder(location);
    // Not every importer encodes the path, so a `%` may mean itself.
    let read = |folder: &str| std::fs::read(format!("{folder}/{file}"));
    let bytes = read(&percent_decode_str(raw).decode_utf8_lossy())
        .or_else(|_| read(raw))
        .map_err(|cause| Fault::new(format!("cannot read {file} under `{location}`: {cause}")))?;
    ensure!(fingerprint(&bytes) == expected, "{file} does not belong to this GUID");
    Ok(bytes)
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
