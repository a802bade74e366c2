//! The importer's logger, in either version of FMI.

use std::ffi::{CString, c_void};

use super::{DISCARD, ERROR, OK, Status, WARNING};
use crate::Fault;
use fmuloop_standard::{fmi2, fmi3};

pub(super) struct Log {
    pub logger: Logger,
    pub environment: *mut c_void,
}

pub(super) enum Logger {
    /// With the instance's name.
    Fmi2(Option<fmi2::Logger>, CString),
    Fmi3(Option<fmi3::Logger>),
}

impl Log {
    /// A function that both versions share goes by its name in FMI 2.0.
    #[cold]
    pub fn report(&self, function: &str, fault: &Fault) {
        let function = match (&self.logger, function) {
            (Logger::Fmi2(..), _) => function.to_owned(),
            (_, "fmi2GetDerivatives") => "fmi3GetContinuousStateDerivatives".to_owned(),
            _ => (function.replace("fmi2", "fmi3").replace("FMUstate", "FMUState"))
                .replace("DeSerialize", "Deserialize"),
        };
        self.write(ERROR, &format!("{function}: {fault}"));
    }

    #[cold]
    pub fn write(&self, status: Status, message: &str) {
        let category = match status {
            OK => c"logAll",
            WARNING => c"logStatusWarning",
            DISCARD => c"logStatusDiscard",
            _ => c"logStatusError",
        };
        // A `#` would mark a value reference.
        let message = message.replace('#', "##").replace('\0', " ");
        let (environment, category) = (self.environment, category.as_ptr());
        match &self.logger {
            Logger::Fmi2(Some(logger), name) => {
                let format = CString::new(message.replace('%', "%%")).unwrap_or_default();
                // SAFETY: the importer's own callback, with terminated strings and a format that
                // takes no arguments.
                unsafe { logger(environment, name.as_ptr(), status, category, format.as_ptr()) };
            }
            Logger::Fmi3(Some(logger)) => {
                let message = CString::new(message).unwrap_or_default();
                // SAFETY: the importer's own callback, with terminated strings.
                unsafe { logger(environment, status, category, message.as_ptr()) };
            }
            _ => {}
        }
    }
}
