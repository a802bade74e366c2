//! The folders under `binaries`.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Platform {
    pub folder: &'static str,
    pub extension: &'static str,
}

impl Platform {
    pub const HOST: Self = Self {
        folder: match (cfg!(windows), cfg!(target_os = "macos"), cfg!(target_pointer_width = "64"))
        {
            (true, _, true) => "win64",
            (true, _, false) => "win32",
            (_, true, _) => "darwin64",
            (_, _, true) => "linux64",
            _ => "linux32",
        },
        extension: std::env::consts::DLL_SUFFIX,
    };

    pub fn binary_path(self, identifier: &str) -> String {
        format!("binaries/{}/{identifier}{}", self.folder, self.extension)
    }
}
