//! Prepares plotly.js for the reports. Deflated, it takes 2 MB of a page instead of 5.

use std::fs;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use fmuloop_plotly::{DEPENDENCY, SCRIPT};

use crate::Result;
use crate::workspace::Workspace;

pub fn write_library(out: &Path) -> Result {
    let (folder, packed) = (out.join("plotly"), out.join("plotly.base64"));
    let manifest = format!(
        "[package]\nname = \"finder\"\nedition = \"2024\"\n[lib]\npath = \"lib.rs\"\n[dependencies]\n{DEPENDENCY}\n[workspace]\n"
    );
    if packed.exists()
        && fs::read_to_string(folder.join("Cargo.toml")).is_ok_and(|old| old == manifest)
    {
        return Ok(());
    }
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("Cargo.toml"), manifest)?;
    let host = std::env::var("HOST")?;
    let metadata = Workspace::locked(&folder, &host)?.run(&[
        "metadata",
        "--format-version=1",
        "--filter-platform",
        &host,
    ])?;
    let metadata: serde_json::Value = serde_json::from_str(&metadata)?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let found =
        packages.find(|it| it["name"] == "plotly").and_then(|it| it["manifest_path"].as_str());
    let script =
        fs::read(Path::new(found.ok_or("the crate plotly was not found")?).with_file_name(SCRIPT))?;
    let deflated = miniz_oxide::deflate::compress_to_vec_zlib(&script, 6);
    Ok(fs::write(packed, BASE64_STANDARD.encode(deflated))?)
}
