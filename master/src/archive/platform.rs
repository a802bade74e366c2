//! The folders under `binaries`.

use fmuloop_standard::description::Version;

use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Platform {
    /// Its name in FMI 2.0.
    pub folder: &'static str,
    /// Its name in FMI 3.0.
    pub tuple: &'static str,
    pub extension: &'static str,
}

const fn platform(folder: &'static str, tuple: &'static str, extension: &'static str) -> Platform {
    Platform { folder, tuple, extension }
}

/// For each system: x86, x86-64 and 64-bit ARM.
const LINUX: [Platform; 3] = [
    platform("linux32", "x86-linux", ".so"),
    platform("linux64", "x86_64-linux", ".so"),
    platform("aarch64-linux", "aarch64-linux", ".so"),
];
const WINDOWS: [Platform; 3] = [
    platform("win32", "x86-windows", ".dll"),
    platform("win64", "x86_64-windows", ".dll"),
    platform("aarch64-windows", "aarch64-windows", ".dll"),
];
const DARWIN: [Platform; 3] = [
    platform("darwin32", "x86-darwin", ".dylib"),
    platform("darwin64", "x86_64-darwin", ".dylib"),
    platform("aarch64-darwin", "aarch64-darwin", ".dylib"),
];

impl Platform {
    pub const HOST: Self = Self::family(cfg!(windows), cfg!(target_os = "macos"))
        [cfg!(target_pointer_width = "64") as usize + cfg!(target_arch = "aarch64") as usize];

    const fn family(is_windows: bool, is_mac: bool) -> [Self; 3] {
        match (is_windows, is_mac) {
            (true, _) => WINDOWS,
            (_, true) => DARWIN,
            _ => LINUX,
        }
    }

    pub fn all() -> impl Iterator<Item = Self> {
        [DARWIN, LINUX, WINDOWS].into_iter().flatten()
    }

    /// This machine as FMI 3 names it, such as `x86_64-linux`.
    pub fn host_tuple() -> String {
        let system = if cfg!(target_os = "macos") { "darwin" } else { std::env::consts::OS };
        format!("{}-{system}", std::env::consts::ARCH)
    }

    /// Where an FMU may keep this machine's binary, the standard's own place first. In FMI 2,
    /// `linux64` means x86, but tools on ARM use it too.
    pub fn host_folders(version: Version) -> [String; 2] {
        let family = Self::family(cfg!(windows), cfg!(target_os = "macos"));
        let mut folders = [
            Self::host_tuple(),
            family[usize::from(cfg!(target_pointer_width = "64"))].folder.to_owned(),
        ];
        if version != Version::Fmi3 && std::env::consts::ARCH.starts_with("x86") {
            folders.reverse();
        }
        folders
    }

    /// For a Rust target such as `x86_64-pc-windows-gnu`.
    pub fn of_target(target: &str) -> Self {
        let processor = target.split('-').next().unwrap_or_default();
        Self::family(target.contains("-windows"), target.contains("-darwin"))
            [usize::from(processor.contains("64")) + usize::from(processor == "aarch64")]
    }

    /// By its name in either version.
    pub fn named(name: &str) -> Result<Self> {
        Self::all().find(|known| known.folder == name || known.tuple == name).ok_or_else(|| {
            Error::input(format!("FMI has no platform `{name}`"))
                .suggest(name, Self::all().map(|it| it.folder))
        })
    }

    pub fn binary_path(self, version: Version, identifier: &str) -> String {
        let folder = if version == Version::Fmi3 { self.tuple } else { self.folder };
        format!("binaries/{folder}/{identifier}{}", self.extension)
    }

    /// The file that a linker on this platform looks for.
    pub fn library_file(self, name: &str) -> String {
        format!("{}{name}{}", if WINDOWS.contains(&self) { "" } else { "lib" }, self.extension)
    }

    /// Whether a file's header is that of a shared library for this system and this processor.
    pub fn could_load(self, binary: &[u8]) -> bool {
        let word = |at: usize| Some(u32::from_le_bytes(*binary.get(at..)?.first_chunk()?));
        // The formats' codes for the three processors.
        let (family, code, codes) = match binary {
            [0x7f, b'E', b'L', b'F', ..] => {
                (LINUX, word(18).map(|it| it & 0xffff), [0x03, 0x3e, 0xb7])
            }
            [b'M', b'Z', ..] => {
                let machine = word(0x3c).and_then(|header| word(header as usize + 4));
                (WINDOWS, machine.map(|it| it & 0xffff), [0x14c, 0x8664, 0xaa64])
            }
            [0xce | 0xcf, 0xfa, 0xed, 0xfe, ..] => (DARWIN, word(4), [7, 0x100_0007, 0x100_000c]),
            // A universal binary.
            [0xca, 0xfe, 0xba, 0xbe, ..] => return DARWIN.contains(&self),
            _ => return false,
        };
        family
            .into_iter()
            .zip(codes)
            .any(|(platform, own)| platform == self && code.is_none_or(|it| it == own))
    }
}
