//! `fmuloop cache`.

use fmuloop_master::component::fmu::compile::cache;

use super::terminal;
use crate::{Error, Result};

pub fn execute(clears: bool) -> Result {
    let folder =
        cache::folder().ok_or_else(|| Error::input("there is no home folder for a cache"))?;
    let (count, bytes) = cache::size();
    if clears {
        cache::clear()?;
    }
    let (noun, state) = (
        if count == 1 { "binary" } else { "binaries" },
        if clears { "removed from" } else { "in" },
    );
    terminal::print(&format!(
        "{count} compiled {noun}, {:.1} MB, {state} {}\n",
        bytes as f64 / 1e6,
        folder.display()
    ))
}
