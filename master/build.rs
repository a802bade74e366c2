//! Compiles the logger that FMUs are given, which has to be C.

fn main() -> Result<(), cc::Error> {
    println!("cargo::rerun-if-changed=src/component/fmu/logger.c");
    cc::Build::new().file("src/component/fmu/logger.c").try_compile("fmuloop_logger")
}
