//! How `export` and `build` write their models: as FMUs, or as headers and a library for C.

use std::path::Path;

use clap::Args;
use fmuloop_fmu::internal::abi::with_resource;
use fmuloop_standard::description::Version;

use super::other_binaries;
use super::terminal::write;
use crate::error::require;
use crate::packing::binary_crate::library_for_c;
use crate::packing::system::Draft;
use crate::packing::{Binaries, Binary, Package, c_header, inputs};
use crate::{Error, Result, System, builtin};

#[derive(Args)]
pub struct Packing {
    /// The version of FMI
    #[arg(long, value_name = "2|3", default_value = "2", value_parser = version, hide_possible_values = true)]
    fmi: Version,
    /// Keep only these inputs, and turn the others into parameters, as OpenModelica needs
    #[arg(long, value_name = "NAME,NAME...", value_delimiter = ',')]
    inputs: Option<Vec<String>>,
    /// Leave the Model Exchange interface out of the FMUs
    #[arg(long)]
    co_simulation_only: bool,
    /// Add the binary for another platform, such as win64: a library, or an FMU that was exported there
    #[arg(long, value_name = "PLATFORM=FILE")]
    binary: Vec<String>,
    /// Write C headers and the library to link, not FMUs
    #[arg(long = "c", conflicts_with_all = ["co_simulation_only", "binary", "fmi"])]
    for_c: bool,
}

fn version(text: &str) -> Result<Version> {
    match text {
        "2" | "2.0" => Ok(Version::Fmi2),
        "3" | "3.0" => Ok(Version::Fmi3),
        _ => Err(Error::input("the choices are 2 and 3")),
    }
}

/// Where FMUs go.
#[derive(Clone, Copy)]
pub enum Destination<'a> {
    /// Each under its model's name.
    Folder(&'a Path),
    File(&'a Path),
}

impl Packing {
    pub fn is_fmi3(&self) -> bool {
        self.fmi == Version::Fmi3
    }

    /// `package` is the crate that the models are from.
    pub fn write(
        &self,
        to: Destination,
        package: &str,
        mut packages: Vec<Package>,
        binaries: Vec<Binary>,
    ) -> Result {
        if let Some(names) = &self.inputs {
            inputs::keep_only(
                &mut Vec::from_iter(packages.iter_mut().map(|it| &mut it.description)),
                names,
            )?;
        }
        for Package { description, resources, .. } in &mut packages {
            description.model_exchange.take_if(|_| self.co_simulation_only);
            if self.is_fmi3() {
                inputs::check_arrays_are_whole(description)?;
            }
            // A model has one at most, and a linked library has no folder for it.
            if let Some((_, content)) = resources.pop_if(|_| self.for_c) {
                description.guid = with_resource(&description.guid, &content);
            }
        }
        let binaries = self.with_other_platforms(binaries)?;
        self.deliver(to, package, &packages, &binaries, &[])
    }

    pub fn write_system(&self, to: Destination, system: &System) -> Result {
        let name = match to {
            Destination::File(path) => path.file_stem().unwrap_or_default().to_string_lossy(),
            Destination::Folder(_) => (&system.name).into(),
        };
        let mut draft = Draft::new(system, &c_header::identifier(&name), self.co_simulation_only)?;
        if let Some(names) = &self.inputs {
            inputs::keep_only(&mut [&mut draft.description], names)?;
        }
        let (mut containers, mut models) =
            (vec![builtin::container_binary()], vec![builtin::models_binary()]);
        for argument in &self.binary {
            let (container, its_models) =
                other_binaries::of_system(argument, draft.has_built_in_parts())?;
            containers.push(container);
            models.extend(its_models);
        }
        let containers = draft.usable(sorted(containers)?)?;
        models.retain(|it| {
            draft.has_built_in_parts() && containers.iter().any(|own| own.platform == it.platform)
        });
        self.deliver(to, "fmuloop-container", &[draft.finish(&models)?], &containers, &models)
    }

    /// For the FMUs within an SSP.
    pub fn plain_binaries(&self) -> Result<Binaries> {
        self.expect_no_fmu_flags()?;
        Ok(Binaries::new(&self.with_other_platforms(vec![builtin::models_binary()])?, &[]))
    }

    pub fn expect_no_fmu_flags(&self) -> Result {
        require!(!self.for_c, "--c writes a folder, not a system file");
        require!(
            !self.is_fmi3() && self.inputs.is_none(),
            "--fmi and --inputs are for FMUs, not for a system file"
        );
        Ok(())
    }

    fn with_other_platforms(&self, mut binaries: Vec<Binary>) -> Result<Vec<Binary>> {
        for argument in &self.binary {
            binaries.push(other_binaries::of_models(argument)?);
        }
        sorted(binaries)
    }

    fn deliver(
        &self,
        to: Destination,
        package: &str,
        packages: &[Package],
        binaries: &[Binary],
        others: &[Binary],
    ) -> Result {
        if self.for_c {
            let Destination::Folder(folder) = to else {
                return Err(Error::input("--c writes a folder, not an FMU"));
            };
            return write_for_c(folder, &library_for_c(package), packages, binaries);
        }
        let binaries = Binaries::new(binaries, others);
        packages.iter().try_for_each(|package| {
            let path = match to {
                Destination::Folder(folder) => {
                    &folder.join(format!("{}.fmu", package.description.name))
                }
                Destination::File(path) => path,
            };
            write(path, &package.to_bytes(&binaries, self.fmi))
        })
    }
}

fn sorted(mut binaries: Vec<Binary>) -> Result<Vec<Binary>> {
    binaries.sort_by_key(|binary| binary.platform);
    match binaries.windows(2).find(|pair| pair[0].platform == pair[1].platform) {
        Some(pair) => {
            Err(Error::input(format!("there are two binaries for {}", pair[0].platform.folder)))
        }
        None => Ok(binaries),
    }
}

fn write_for_c(folder: &Path, library: &str, packages: &[Package], binaries: &[Binary]) -> Result {
    for Package { description, resources, .. } in packages {
        let own = (!resources.is_empty()).then(|| format!("{}_resources", description.name));
        let header = c_header::header(description, library, own.as_deref());
        write(&folder.join(format!("{}.h", description.name)), header.as_bytes())?;
        for (name, content) in resources {
            write(&folder.join(own.as_deref().unwrap_or_default()).join(name), content)?;
        }
    }
    write(&folder.join(c_header::FUNCTIONS.0), c_header::FUNCTIONS.1.as_bytes())?;
    binaries
        .iter()
        .try_for_each(|it| write(&folder.join(it.platform.library_file(library)), &it.code))
}
