//! Compiles the logger that FMUs are given, which has to be C, and tells dependents where this
//! source lies: `fmuloop` compiles it again, into the binary of a packed system.

fn main() -> Result<(), cc::Error> {
    println!("cargo::metadata=source={}", env!("CARGO_MANIFEST_DIR"));
    println!("cargo::rerun-if-changed=src/component/fmu/logger.c");
    cc::Build::new().file("src/component/fmu/logger.c").try_compile("fmuloop_logger")
}
