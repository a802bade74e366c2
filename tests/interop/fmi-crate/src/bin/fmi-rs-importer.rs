//! Validates an unpacked FMU in the `fmi-rs` crate, runs it there, and writes its outputs as CSV.
//!
//! The arguments: the folder, the file, `cs` or `me`, the stop time, the step, and any NAME=VALUE.

use std::error::Error;
use std::path::PathBuf;
use std::sync::Arc;

use fmi_rs::fmi3::LibraryKind;
use fmi_rs::model_description::{FMIMajorVersion, peek_fmi_major_version};
use fmi_rs::sim::solver::ForwardEulerFactory;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [folder, file, interface, stop, step, values @ ..] = &arguments[..] else {
        return Err("too few arguments".into());
    };
    let xml = PathBuf::from(folder).join("modelDescription.xml");
    let values = values.iter().filter_map(|it| it.split_once('='));

    // The two versions have types of the same names in modules of their own.
    macro_rules! run {
        ($version:ident $(, $field:ident: $value:expr)*) => {{
            use fmi_rs::model_description::$version::{Causality, ModelDescription};
            use fmi_rs::sim::$version::{SimulationSettings, Trajectories, cs, csv, me, recorder::Recorder};

            let description = Arc::new(ModelDescription::from_path(&xml)?);
            if let Some(problem) = description.validate().first() {
                return Err(problem.message.clone().into());
            }
            let variables = description.modelVariables.iter().enumerate();
            let outputs = variables.filter(|(_, it)| it.causality == Causality::Output);
            let outputs = Trajectories::new(description.clone(), outputs.map(|it| it.0).collect());
            let recorder = Arc::new(Recorder::new(outputs));
            let settings = SimulationSettings {
                unzipdir: folder.into(),
                model_description: description,
                start_time: 0.0,
                stop_time: stop.parse()?,
                logging_on: false,
                set_stop_time: true,
                output_interval: step.parse()?,
                log_time_scale: false,
                tolerance: 1e-8,
                set_tolerance: false,
                start_values: values.map(|(name, value)| (name.into(), value.into())).collect(),
                log_fmi_calls: false,
                input_file: None,
                early_return_allowed: false,
                event_mode_used: false,
                log_file: None,
                initial_fmu_state_file: None,
                final_fmu_state_file: None,
                $($field: $value,)*
            };
            let euler = ForwardEulerFactory { fixed_step_size: settings.output_interval / 1000.0 };
            match interface.as_str() {
                "me" => me::simulate(&settings, &euler, None, recorder.clone())?,
                _ => cs::simulate(&settings, None, recorder.clone())?,
            }
            let recorder = Arc::into_inner(recorder).ok_or("the recorder is still in use")?;
            csv::write_csv(&recorder.into_trajectories(), file)?
        }};
    }
    match peek_fmi_major_version(&xml)? {
        FMIMajorVersion::V2 => run!(fmi2),
        FMIMajorVersion::V3 => {
            run!(fmi3, library_kind: LibraryKind::Native, enable_dae: false, visible: false, intermediate_update: false)
        }
    }
    Ok(())
}
