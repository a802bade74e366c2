//! The folders under `binaries`.

use fmuloop_standard::description::Version;

use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Platform {
    pub folder: &'static str,
    pub extension: &'static str,
}

const LINUX32: Platform = Platform { folder: "linux32", extension: ".so" };
const LINUX64: Platform = Platform { folder: "linux64", extension: ".so" };
const DARWIN64: Platform = Platform { folder: "darwin64", extension: ".dylib" };
const WIN32: Platform = Platform { folder: "win32", extension: ".dll" };
const WIN64: Platform = Platform { folder: "win64", extension: ".dll" };
const ALL: [Platform; 5] = [DARWIN64, LINUX32, LINUX64, WIN32, WIN64];

impl Platform {
    pub const HOST: Self =
        Self::of(cfg!(windows), cfg!(target_os = "macos"), cfg!(target_pointer_width = "64"));

    const fn of(is_windows: bool, is_mac: bool, has_64_bits: bool) -> Self {
        match (is_windows, is_mac, has_64_bits) {
            (true, _, true) => WIN64,
            (true, _, false) => WIN32,
            (_, true, _) => DARWIN64,
            (_, _, true) => LINUX64,
            _ => LINUX32,
        }
    }

    /// This machine as FMI 3 names it, such as `x86_64-linux`.
    pub fn host_tuple() -> String {
        let system = if cfg!(target_os = "macos") { "darwin" } else { std::env::consts::OS };
        format!("{}-{system}", std::env::consts::ARCH)
    }

    /// Where an FMU may keep this machine's binary, the standard's own place first. In FMI 2,
    /// `linux64` means x86, but tools on ARM use it too.
    pub fn host_folders(version: Version) -> [String; 2] {
        let mut folders = [Self::host_tuple(), Self::HOST.folder.to_owned()];
        if version != Version::Fmi3 && std::env::consts::ARCH.starts_with("x86") {
            folders.reverse();
        }
        folders
    }

    /// For a Rust target such as `x86_64-pc-windows-gnu`.
    pub fn of_target(target: &str) -> Self {
        let has_64_bits =
            target.split('-').next().is_some_and(|processor| processor.contains("64"));
        Self::of(target.contains("-windows"), target.contains("-darwin"), has_64_bits)
    }

    pub fn named(name: &str) -> Result<Self> {
        let unknown = || {
            Error::input(format!("FMI 2.0 has no platform `{name}`"))
                .suggest(name, ALL.map(|known| known.folder))
        };
        ALL.into_iter().find(|known| known.folder == name).ok_or_else(unknown)
    }

    pub fn binary_path(self, identifier: &str) -> String {
        format!("binaries/{}/{identifier}{}", self.folder, self.extension)
    }

    /// The file that a linker on this platform looks for.
    pub fn library_file(self, name: &str) -> String {
        format!(
            "{}{name}{}",
            if self.extension == WIN64.extension { "" } else { "lib" },
            self.extension
        )
    }

    /// Whether a file begins as this platform's shared libraries do.
    pub fn could_load(self, binary: &[u8]) -> bool {
        match self {
            WIN32 | WIN64 => binary.starts_with(b"MZ"),
            DARWIN64 => {
                binary.starts_with(b"\xcf\xfa\xed\xfe") || binary.starts_with(b"\xca\xfe\xba\xbe")
            }
            _ => binary.starts_with(b"\x7fELF"),
        }
    }
}
