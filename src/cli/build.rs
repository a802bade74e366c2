//! `fmuloop build`.

use std::path::PathBuf;

use clap::Args;

use super::packing::Packing;
use super::terminal;
use crate::authoring::{HOST_TARGET, ModelCrate};
use crate::packing::Binary;
use crate::tools::Destination;
use crate::{Error, Result};

#[derive(Args)]
pub struct Build {
    /// The crate, as `fmuloop new` makes one
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
    /// The folder for the FMUs
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Also compile for this Rust target, such as x86_64-pc-windows-gnu
    #[arg(long, value_name = "TRIPLE")]
    target: Vec<String>,
    #[command(flatten)]
    packing: Packing,
}

impl Build {
    pub fn execute(&self) -> Result {
        let models = ModelCrate::open(&self.folder)?;
        let packages = models.describe()?;
        if packages.is_empty() {
            return Err(Error::input(format!(
                "the catalogue! of {} lists no model",
                self.folder.display()
            )));
        }
        let others = self.target.iter().map(String::as_str).filter(|target| *target != HOST_TARGET);
        let binaries = [HOST_TARGET]
            .into_iter()
            .chain(others)
            .map(|target| models.compile(target))
            .collect::<Result<Vec<Binary>>>()?;
        let (export, symbol) = (self.packing.request(), b"fmi3GetVersion");
        if export.fmi3 && !binaries[0].code.windows(symbol.len()).any(|bytes| bytes == symbol) {
            return Err(Error::input("the crate's copy of fmuloop-fmu is from before FMI 3")
                .help("replace its folder `vendor` by the one that `fmuloop new` writes"));
        }
        let to = Destination::Folder(&self.output);
        terminal::list(&export.write_models(to, &models.name, packages, binaries)?)
    }
}
