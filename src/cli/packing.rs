//! How `export` and `build` write their models: as FMUs, or as headers and a library for C.

use std::path::Path;

use clap::Args;

use super::terminal::write;
use crate::archive::Platform;
use crate::error::require;
use crate::packing::{Binaries, Package, c_header};
use crate::{Error, Result};

#[derive(Args)]
pub struct Packing {
    /// Leave the Model Exchange interface out of the FMUs
    #[arg(long)]
    co_simulation_only: bool,
    /// Add the binary of the same models that was built for another platform, such as win64
    #[arg(long, value_name = "PLATFORM=FILE")]
    binary: Vec<String>,
    /// Write C headers and the library to link, not FMUs
    #[arg(long = "c", conflicts_with_all = ["co_simulation_only", "binary"])]
    for_c: bool,
}

impl Packing {
    /// `library` names the shared library for C.
    pub fn write(
        &self,
        folder: &Path,
        library: &str,
        packages: Vec<Package>,
        binaries: Vec<(Platform, Vec<u8>)>,
    ) -> Result {
        if self.for_c {
            return write_for_c(folder, library, &packages, &binaries);
        }
        let binaries = self.with_other_platforms(binaries)?;
        for mut package in packages {
            package.description.model_exchange.take_if(|_| self.co_simulation_only);
            write(
                &folder.join(format!("{}.fmu", package.description.name)),
                &package.to_bytes(&binaries),
            )?;
        }
        Ok(())
    }

    pub fn with_other_platforms(&self, mut binaries: Vec<(Platform, Vec<u8>)>) -> Result<Binaries> {
        require!(!self.for_c, "--c writes models, not a system");
        for argument in &self.binary {
            binaries.push(read_binary(argument)?);
        }
        binaries.sort_by_key(|(platform, _)| *platform);
        if let Some(pair) = binaries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::input(format!("there are two binaries for {}", pair[0].0.folder)));
        }
        Ok(Binaries::new(&binaries))
    }
}

fn read_binary(argument: &str) -> Result<(Platform, Vec<u8>)> {
    let (platform, path) =
        argument.split_once('=').ok_or_else(|| Error::input("--binary takes PLATFORM=FILE"))?;
    let (platform, path) = (Platform::named(platform)?, Path::new(path));
    let binary = std::fs::read(path).map_err(|cause| Error::file("read", path, cause))?;
    require!(
        platform.could_load(&binary),
        "{} is no shared library for {}",
        path.display(),
        platform.folder
    );
    Ok((platform, binary))
}

fn write_for_c(
    folder: &Path,
    library: &str,
    packages: &[Package],
    binaries: &[(Platform, Vec<u8>)],
) -> Result {
    let resources = || packages.iter().flat_map(|package| &package.resources);
    if resources().any(|(name, _)| name != fmuloop_fmu::START_VALUES_FILE) {
        return Err(Error::input(
            "equations as text need an FMU's resources, which a library lacks",
        )
        .help("leave out --c, or drive a system with them from C"));
    }
    if resources().next().is_some() {
        return Err(Error::input("--set cannot be baked into a library")
            .help("set the values in the C program"));
    }
    for Package { description, .. } in packages {
        write(
            &folder.join(format!("{}.h", description.name)),
            c_header::header(description, library).as_bytes(),
        )?;
    }
    write(&folder.join(c_header::FUNCTIONS.0), c_header::FUNCTIONS.1.as_bytes())?;
    binaries.iter().try_for_each(|(platform, binary)| {
        write(&folder.join(platform.library_file(library)), binary)
    })
}
