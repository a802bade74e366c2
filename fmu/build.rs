//! Tells dependents where this source and those that it needs lie: `fmuloop` compiles them again,
//! as the FMU binary.

fn main() {
    // Read at compile time, so that cargo runs this again when the folder has moved.
    println!("cargo::metadata=source={}", env!("CARGO_MANIFEST_DIR"));
    for package in ["DERIVE", "SOLVER", "STANDARD"] {
        let source = std::env::var(format!("DEP_FMULOOP_{package}_SOURCE")).expect("it is emitted");
        println!("cargo::metadata={package}_source={source}");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
