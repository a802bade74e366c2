//! Tells dependents where this source lies: `fmuloop` compiles it again, as the FMU binary.

fn main() {
    // Read at compile time, so that cargo runs this again when the folder has moved.
    let folder = env!("CARGO_MANIFEST_DIR");
    let derive = std::env::var("DEP_FMULOOP_DERIVE_SOURCE").expect("fmuloop-derive emits it");
    println!("cargo::metadata=source={folder}\ncargo::metadata=derive_source={derive}");
    println!("cargo::rerun-if-changed=build.rs");
}
