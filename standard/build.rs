//! Tells dependents where this source lies: `fmuloop` compiles it again, as the FMU binary.

fn main() {
    // Read at compile time, so that cargo runs this again when the folder has moved.
    let folder = env!("CARGO_MANIFEST_DIR");
    println!("cargo::metadata=source={folder}");
    println!("cargo::rerun-if-changed=build.rs");
}
