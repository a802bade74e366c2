//! Tells dependents where this source lies: `fmuloop` compiles it again, as a shared library.

fn main() {
    // Read at compile time, so that cargo runs this again when the folder has moved.
    println!("cargo::metadata=source={}", env!("CARGO_MANIFEST_DIR"));
    println!("cargo::rerun-if-changed=build.rs");
}
