//! Models and systems as files: FMUs, headers and a library for C, an SSP or a system file.

use std::path::{Path, PathBuf};

use fmuloop_fmu::internal::abi::with_resource;
use fmuloop_master::plan::Plan;
use fmuloop_standard::description::Version;

use crate::archive::Platform;
use crate::error::require;
use crate::packing::binary_crate::library_for_c;
use crate::packing::system::Draft;
use crate::packing::{Binaries, Binary, Package, c_header, inputs, other_binaries, start_values};
use crate::system::{Source, Timing};
use crate::{Error, Result, System, builtin, files};

/// Writes a model or a whole system as an FMU, or a system as an SSP or a system file.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Export {
    /// Whether FMUs are FMI 3.0 and not 2.0.
    pub fmi3: bool,
    /// The inputs to keep. The others become parameters, as OpenModelica needs.
    pub inputs: Option<Vec<String>>,
    /// Whether to leave Model Exchange out.
    pub co_simulation_only: bool,
    /// Binaries for other platforms: `PLATFORM=FILE`.
    pub binary: Vec<String>,
    /// Whether to write C headers and the library to link, and no FMU.
    pub c: bool,
}

/// The files that have been written.
type Written = Result<Vec<PathBuf>>;

/// Where FMUs go.
#[derive(Clone, Copy)]
pub enum Destination<'a> {
    /// Each under its model's name.
    Folder(&'a Path),
    File(&'a Path),
}

impl Export {
    /// `output` is a folder, or an `.fmu`, `.ssp` or `.toml` file. Returns the files that it wrote.
    pub fn run(&self, system: &System, output: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        self.run_all(&[system.prepared()?], output.as_ref())
    }

    pub(crate) fn run_all(&self, systems: &[System], output: &Path) -> Written {
        systems.iter().try_for_each(System::check_has_no_controller)?;
        let (kind, count) =
            (output.extension().map(|it| it.to_string_lossy().to_lowercase()), systems.len());
        let to = match kind.as_deref() {
            Some("ssd") => {
                return Err(Error::input("an .ssd file would lack its FMUs")
                    .help("export an .ssp file, which is a zip archive of both"));
            }
            Some(kind @ ("toml" | "ssp")) => {
                require!(count == 1, "a system file holds one system, but {count} were named");
                return self.write_system_file(&systems[0], output, kind == "ssp");
            }
            Some("fmu") => {
                require!(
                    count == 1,
                    "an FMU holds one model or system; for several, -o names a folder"
                );
                Destination::File(output)
            }
            _ => Destination::Folder(output),
        };
        let mut packages = Vec::new();
        for system in systems {
            match as_model(system) {
                Some(package) => {
                    Plan::outline(system)?.warnings.iter().for_each(Error::warn);
                    packages.push(package?);
                }
                None if count == 1 => return self.write_packed(to, system),
                None => {
                    let name = &system.name;
                    return Err(Error::input(format!(
                        "`{name}` is packed as a system, and so has to be exported alone"
                    )));
                }
            }
        }
        self.write_models(to, "fmuloop-models", packages, self.carried(builtin::models_binaries()))
    }

    fn write_system_file(&self, system: &System, path: &Path, is_ssp: bool) -> Written {
        let Plan { clock, warnings, .. } = Plan::outline(system)?;
        warnings.iter().for_each(Error::warn);
        require!(!self.c, "--c writes a folder, not a system file");
        require!(
            !self.fmi3 && self.inputs.is_none(),
            "--fmi and --inputs are for FMUs, not for a system file"
        );
        if is_ssp {
            let binaries = self.with_other_platforms(self.carried(builtin::models_binaries()))?;
            let timing = Timing { start: clock.start, stop: clock.stop, step: clock.step };
            files::write(path, system.to_ssp(timing, &Binaries::new(&binaries, &[]))?)?;
        } else {
            system.check_files_last()?;
            files::write(path, system.to_toml_in(files::create_parent(path)?))?;
        }
        Ok(vec![path.to_owned()])
    }

    /// Of the binaries that this program carries, those that are wanted. The host's comes first, and
    /// another platform's gives way to one that the user brings.
    fn carried(&self, mut binaries: Vec<Binary>) -> Vec<Binary> {
        let brought =
            self.binary.iter().filter_map(|it| Platform::named(it.split_once('=')?.0).ok());
        let brought = Vec::from_iter(brought);
        binaries.retain(|it| {
            it.platform == Platform::HOST || !self.c && !brought.contains(&it.platform)
        });
        binaries
    }

    /// `package` is the crate that the models are from.
    pub(crate) fn write_models(
        &self,
        to: Destination,
        package: &str,
        mut packages: Vec<Package>,
        binaries: Vec<Binary>,
    ) -> Written {
        if let Some(names) = &self.inputs {
            inputs::keep_only(
                &mut Vec::from_iter(packages.iter_mut().map(|it| &mut it.description)),
                names,
            )?;
        }
        for Package { description, resources, .. } in &mut packages {
            description.model_exchange.take_if(|_| self.co_simulation_only);
            if self.fmi3 {
                inputs::check_arrays_are_whole(description)?;
            }
            // A model has one at most, and a linked library has no folder for it.
            if let Some((_, content)) = resources.pop_if(|_| self.c) {
                description.guid = with_resource(&description.guid, &content);
            }
        }
        let binaries = self.with_other_platforms(binaries)?;
        self.deliver(to, package, &packages, &binaries, &[])
    }

    fn write_packed(&self, to: Destination, system: &System) -> Written {
        let name = match to {
            Destination::File(path) => path.file_stem().unwrap_or_default().to_string_lossy(),
            Destination::Folder(_) => (&system.name).into(),
        };
        let mut draft = Draft::new(system, &c_header::identifier(&name), self.co_simulation_only)?;
        if let Some(names) = &self.inputs {
            inputs::keep_only(&mut [&mut draft.description], names)?;
        }
        let (mut containers, mut models) =
            (self.carried(builtin::container_binaries()), self.carried(builtin::models_binaries()));
        // Nobody has asked for the other platforms, so it is no news that a part lacks them.
        containers.retain(|it| it.platform == Platform::HOST || draft.suits(it.platform));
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
    ) -> Written {
        if self.c {
            let Destination::Folder(folder) = to else {
                return Err(Error::input("--c writes a folder, not an FMU"));
            };
            return write_for_c(folder, &library_for_c(package), packages, binaries);
        }
        let binaries = Binaries::new(binaries, others);
        let version = if self.fmi3 { Version::Fmi3 } else { Version::Fmi2 };
        let write = |package: &Package| {
            let path = match to {
                Destination::Folder(folder) => {
                    folder.join(format!("{}.fmu", package.description.name))
                }
                Destination::File(path) => path.to_owned(),
            };
            files::write(&path, package.to_bytes(&binaries, version)).map(|()| path)
        };
        packages.iter().map(write).collect()
    }
}

/// None unless it is one of our models with start values, which needs no master inside its FMU.
fn as_model(system: &System) -> Option<Result<Package>> {
    let has_only_values = system.sources().all(|(_, it)| matches!(it, Source::Constant { .. }));
    let is_plain = system.is_single
        && has_only_values
        && system.has_no_experiment()
        && system.connectors.is_empty();
    let component = system.components.values().next().filter(|it| is_plain && it.step.is_none())?;
    let built_in = || {
        builtin::entry_of(&component.fmu).map(|entry| Package::of(entry, start_values(component)))
    };
    Package::of_equations(component).or_else(built_in)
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

fn write_for_c(folder: &Path, library: &str, packages: &[Package], binaries: &[Binary]) -> Written {
    let mut written = Vec::new();
    let mut write =
        |path: PathBuf, content: &[u8]| files::write(&path, content).map(|()| written.push(path));
    for Package { description, resources, .. } in packages {
        let own = (!resources.is_empty()).then(|| format!("{}_resources", description.name));
        let header = c_header::header(description, library, own.as_deref());
        write(folder.join(format!("{}.h", description.name)), header.as_bytes())?;
        for (name, content) in resources {
            write(folder.join(own.as_deref().unwrap_or_default()).join(name), content)?;
        }
    }
    write(folder.join(c_header::FUNCTIONS.0), c_header::FUNCTIONS.1.as_bytes())?;
    binaries
        .iter()
        .try_for_each(|it| write(folder.join(it.platform.library_file(library)), &it.code))?;
    Ok(written)
}
