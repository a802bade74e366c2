//! `fmuloop export`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::changes::Changes;
use super::packing::{Destination, Packing};
use super::terminal::{create_parent, write};
use crate::error::require;
use crate::packing::{Package, start_values};
use crate::system::Timing;
use crate::{Error, Result, System, builtin};
use fmuloop_master::plan::Plan;

#[derive(Args)]
pub struct Export {
    /// Built-in models or equations, or one system
    #[arg(required_unless_present = "all", conflicts_with = "all", value_name = "MODEL|SYSTEM")]
    targets: Vec<PathBuf>,
    /// Export every built-in model
    #[arg(long)]
    all: bool,
    /// The folder for the FMUs, or one .fmu, .toml or .ssp file
    #[arg(short, long, value_name = "DIR|FILE")]
    output: PathBuf,
    #[command(flatten)]
    packing: Packing,
    #[command(flatten)]
    changes: Changes,
}

impl Export {
    pub fn execute(&self) -> Result {
        let targets = if self.all {
            builtin::models().map(|entry| entry.name().into()).collect()
        } else {
            self.targets.clone()
        };
        let systems =
            targets.iter().map(|target| self.changes.open(target)).collect::<Result<Vec<_>>>()?;
        let kind =
            self.output.extension().map(|extension| extension.to_string_lossy().to_lowercase());
        let to = match kind.as_deref() {
            Some("ssd") => {
                return Err(Error::input("an .ssd file would lack its FMUs")
                    .help("export an .ssp file, which is a zip archive of both"));
            }
            Some(kind @ ("toml" | "ssp")) => {
                require!(
                    systems.len() == 1,
                    "a system file holds one system, but {} were named",
                    systems.len()
                );
                Plan::outline(&systems[0])?.warnings.iter().for_each(Error::warn);
                return if kind == "ssp" {
                    self.write_ssp(&systems[0])
                } else {
                    self.write_system(&targets[0], &systems[0])
                };
            }
            Some("fmu") => {
                require!(
                    systems.len() == 1,
                    "an FMU holds one model or system; for several, -o names a folder"
                );
                Destination::File(&self.output)
            }
            _ => Destination::Folder(&self.output),
        };
        let mut packages = Vec::new();
        for system in &systems {
            match self.package(system) {
                Some(package) => {
                    Plan::outline(system)?.warnings.iter().for_each(Error::warn);
                    packages.push(package?);
                }
                None if systems.len() == 1 => return self.packing.write_system(to, system),
                None => {
                    return Err(Error::input(format!(
                        "`{}` is packed as a system, and so has to be exported alone",
                        system.name
                    )));
                }
            }
        }
        self.packing.write(to, "fmuloop-models", packages, vec![builtin::models_binary()])
    }

    fn write_ssp(&self, system: &System) -> Result {
        let clock = Plan::outline(system)?.clock;
        let timing = Timing { start: clock.start, stop: clock.stop, step: clock.step };
        let binaries = self.packing.plain_binaries()?;
        write(&self.output, &system.to_ssp(timing, &binaries)?)
    }

    fn write_system(&self, target: &Path, system: &System) -> Result {
        self.packing.expect_no_fmu_flags()?;
        system.check_files_last()?;
        // An unchanged built-in keeps its comments.
        match builtin::system(&target.to_string_lossy())
            .filter(|_| self.changes == Changes::default())
        {
            Some(text) => write(&self.output, text.as_bytes()),
            None => write(&self.output, system.to_toml_in(create_parent(&self.output)?).as_bytes()),
        }
    }

    /// None unless it is one of our models with start values, which needs no master inside its FMU.
    fn package(&self, system: &System) -> Option<Result<Package>> {
        let only_values = Changes { set: self.changes.set.clone(), ..Changes::default() };
        let is_plain =
            system.is_single && self.changes == only_values && system.links().next().is_none();
        let component = system.components.values().next().filter(|_| is_plain)?;
        let built_in = || {
            builtin::entry_of(&component.fmu)
                .map(|entry| Package::of(entry, start_values(component)))
        };
        Package::of_equations(component).or_else(built_in)
    }
}
