//! Builds the FMUs' shared libraries: for the program's own platform, and in a release for others.
//!
//! `FMULOOP_PLATFORMS` lists the others as Rust targets. `FMULOOP_CROSS_CARGO` names a program to call
//! for those in place of cargo, such as `scripts/cross-cargo`.

use std::path::Path;
use std::{env, fs};

use crate::workspace::Workspace;
use crate::{Result, licenses};

const INTEL_MAC: &str = "x86_64-apple-darwin";
const ARM_MAC: &str = "aarch64-apple-darwin";

pub fn build(workspace: &Workspace, libraries: &[&str], out: &Path) -> Result {
    build_for(workspace, libraries, out)?;
    println!("cargo::rerun-if-env-changed=FMULOOP_PLATFORMS");
    let listed =
        env::var("FMULOOP_PLATFORMS").ok().filter(|_| cfg!(feature = "cli")).unwrap_or_default();
    let targets = Vec::from_iter(listed.split_whitespace().filter(|it| *it != workspace.target));
    let cargo = env::var_os("FMULOOP_CROSS_CARGO").unwrap_or(workspace.cargo.clone());
    let mut list = String::from("&[\n");
    for &target in &targets {
        build_for(
            &Workspace { target, cargo: cargo.clone(), ..*workspace },
            libraries,
            &out.join(target),
        )?;
        let entry = |name| {
            let file = format!(r#"env!("OUT_DIR"), "/{target}/{name}""#);
            format!(
                r#"(include_bytes!(concat!({file})), include_str!(concat!({file}, ".licenses"))),"#
            )
        };
        list += &format!("({target:?}, [{}]),\n", String::from_iter(libraries.iter().map(entry)));
    }
    // FMPy and others look in `darwin64` on either processor.
    for name in
        libraries.iter().filter(|_| targets.contains(&INTEL_MAC) && targets.contains(&ARM_MAC))
    {
        let [intel, arm] = [INTEL_MAC, ARM_MAC].map(|target| out.join(target).join(name));
        fs::write(&intel, universal([fs::read(&intel)?, fs::read(arm)?]))?;
    }
    Ok(fs::write(out.join("other_platforms.rs"), list + "]\n")?)
}

fn build_for(workspace: &Workspace, libraries: &[&str], out: &Path) -> Result {
    let target = workspace.target;
    workspace.run(&[
        "build",
        "--release",
        "--workspace",
        "--lib",
        "--target-dir",
        "target",
        "--target",
        target,
    ])?;
    let (prefix, suffix) = match target {
        _ if target.contains("-windows") => ("", ".dll"),
        _ if target.contains("-apple") => ("lib", ".dylib"),
        _ => ("lib", ".so"),
    };
    fs::create_dir_all(out)?;
    for name in libraries {
        let built = format!("target/{target}/release/{prefix}{name}{suffix}");
        fs::copy(workspace.folder.join(built), out.join(name))?;
        let texts = licenses::gather(name, target, |arguments| workspace.run(arguments))?;
        fs::write(out.join(format!("{name}.licenses")), texts)?;
    }
    Ok(())
}

/// One Mach-O file for two processors: a big-endian table of contents, and each on a page of its own.
fn universal(libraries: [Vec<u8>; 2]) -> Vec<u8> {
    const PAGE_BITS: u32 = 14;
    let (mut header, mut file) = (vec![0xcafe_babe, 2], vec![0]);
    for library in libraries {
        file.resize(file.len().next_multiple_of(1 << PAGE_BITS), 0);
        let words = library.as_chunks().0;
        let [processor, variant] = [words[1], words[2]].map(u32::from_le_bytes);
        header.extend([processor, variant, file.len() as u32, library.len() as u32, PAGE_BITS]);
        file.extend(library);
    }
    file.iter_mut()
        .zip(header.into_iter().flat_map(u32::to_be_bytes))
        .for_each(|(to, byte)| *to = byte);
    file
}
