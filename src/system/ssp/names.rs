//! Names that the reader and the writer share.

/// The description that every package has.
pub const DEFAULT_DESCRIPTION: &str = "SystemStructure.ssd";
pub const FMU_TYPE: &str = "application/x-fmu-sharedlibrary";

/// The types of other tools' annotations.
pub const OMSIMULATOR: &str = "org.openmodelica";
pub const LIBCOSIM: &str = "com.opensimulationplatform";
