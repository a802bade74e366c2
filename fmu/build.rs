//! Tells dependents where this source lies: `fmuloop` compiles it again, as the FMU binary.

fn main() {
    let variable = |name: &str| std::env::var(name).expect("cargo sets it");
    println!("cargo::metadata=source={}", variable("CARGO_MANIFEST_DIR"));
    println!("cargo::metadata=derive_source={}", variable("DEP_FMULOOP_DERIVE_SOURCE"));
    println!("cargo::rerun-if-changed=build.rs");
}
