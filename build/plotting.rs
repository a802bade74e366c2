//! Prepares plotly.js for the reports. Deflated, it takes 2 MB of a page instead of 5.

use std::error::Error;
use std::fs;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};

pub fn write_library(out: &Path) -> Result<(), Box<dyn Error>> {
    // The crate offers it only within HTML, beside a typesetter that the reports do not need.
    let html = plotly::Plot::offline_js_sources();
    let scripts =
        html.split("</script>").filter_map(|element| Some(element.split_once('>')?.1.trim()));
    let library = scripts.max_by_key(|script| script.len()).ok_or("plotly.js was not found")?;

    let (packed, stamp) =
        (out.join("plotly.base64"), out.join(format!("plotly-{}.stamp", library.len())));
    if !stamp.exists() {
        fs::write(
            packed,
            BASE64_STANDARD
                .encode(miniz_oxide::deflate::compress_to_vec_zlib(library.as_bytes(), 6)),
        )?;
        fs::write(stamp, "")?;
    }
    Ok(())
}
