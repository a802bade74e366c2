//! `fmuloop examples`.

use std::fs;
use std::path::Path;

use super::terminal;
use crate::{Error, Result, files};

const EXAMPLES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

/// Examples are there to be edited, so a file that is in the way stays.
pub fn write(folder: &Path) -> Result {
    for (name, content) in EXAMPLES {
        let path = folder.join(name);
        if fs::symlink_metadata(&path).is_err() {
            files::write(&path, content)?;
        } else if !fs::read(&path).is_ok_and(|found| found == *content) {
            let message = format!("{} differs from the example, and is kept", path.display());
            Error::input(message).help("remove it to get the example back").warn();
            continue;
        }
        terminal::list(&[path])?;
    }
    Ok(())
}
