//! The shared libraries of an FMU, and what its documentation has to say of them.

use std::collections::BTreeSet;

use elf::ElfBytes;
use elf::endian::AnyEndian;

use super::licenses::RULE;
use super::zip;
use crate::archive::Platform;

pub const LICENSE_FILE: &str = "documentation/licenses/license.txt";

const OWN_LICENSES: &str = concat!(
    "The binaries of this FMU hold the runtime of fmuloop and Rust's standard library. Each of the two\n",
    "may be used under either of the first two licences below. The crates that are linked in follow, each\n",
    "with its own. An FMU of another tool under `resources` has the terms that its makers gave it.\n\n",
    include_str!("../../LICENSE-MIT"),
    "\n",
    include_str!("../../LICENSE-APACHE"),
);

#[derive(Clone)]
pub struct Binary {
    pub platform: Platform,
    pub code: Vec<u8>,
    /// Of the crates in it, each after a [`RULE`].
    pub licenses: String,
}

impl Binary {
    pub fn of_host(code: &[u8], licenses: &str) -> Self {
        Self { platform: Platform::HOST, code: code.to_vec(), licenses: licenses.to_owned() }
    }

    /// What it needs of the machine, in words.
    fn needs(&self) -> String {
        match self.platform.extension {
            ".dll" => "only DLLs that are part of Windows".to_owned(),
            ".dylib" => "only libraries that are part of macOS".to_owned(),
            _ => elf_needs(&self.code).unwrap_or_else(|| "the C runtime".to_owned()),
        }
    }
}

fn elf_needs(code: &[u8]) -> Option<String> {
    let file = ElfBytes::<AnyEndian>::minimal_parse(code).ok()?;
    let common = file.find_common_data().ok()?;
    let (names, versions) = (common.dynsyms_strs?, file.symbol_version_table().ok()??);
    let needed = common.dynamic?.iter().filter(|entry| entry.d_tag == elf::abi::DT_NEEDED);
    let libraries =
        Vec::from_iter(needed.filter_map(|entry| names.get(entry.d_val() as usize).ok()));
    let required =
        (0..common.dynsyms?.len()).filter_map(|symbol| versions.get_requirement(symbol).ok()?);
    let numbers =
        |version: &&str| Vec::from_iter(version.split('.').filter_map(|it| it.parse::<u32>().ok()));
    let glibc = required.filter_map(|it| it.name.strip_prefix("GLIBC_")).max_by_key(numbers)?;
    Some(format!("glibc {glibc} or later ({})", libraries.join(", ")))
}

/// One binary for each platform, compressed once for all the FMUs that share it.
pub struct Binaries {
    pub(super) platforms: Vec<Platform>,
    pub(super) zip: Vec<u8>,
    pub(super) licenses: String,
    pub(super) dependencies: String,
}

impl Binaries {
    /// `others` go into the resources, and count only for the documentation.
    pub fn new(binaries: &[Binary], others: &[Binary]) -> Self {
        let all = || binaries.iter().chain(others);
        let crates = BTreeSet::from_iter(all().flat_map(|it| it.licenses.split(RULE).skip(1)));
        let need = |place: &str, it: &Binary| {
            format!("The binary for {} under {place}: {}\n", it.platform.tuple, it.needs())
        };
        let needs = binaries
            .iter()
            .map(|it| need("binaries", it))
            .chain(others.iter().map(|it| need("resources", it)));
        Self {
            platforms: binaries.iter().map(|binary| binary.platform).collect(),
            zip: zip(binaries.iter().map(|it| (it.platform.folder, it.code.as_slice())), None),
            licenses: crates
                .into_iter()
                .fold(OWN_LICENSES.to_owned(), |text, next| text + RULE + next),
            dependencies: format!(
                "This FMU does not need fmuloop. It needs this of the machine:\n\n{}",
                String::from_iter(needs)
            ),
        }
    }
}
