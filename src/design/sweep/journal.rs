//! The record of finished cases: a file for each task, and a line for each case.
//!
//! A line is the case's number and a JSON array. One that a kill has torn does not parse, so its
//! case runs again.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Seek, SeekFrom, Write};
use std::path::PathBuf;

use super::{Folder, Outcome};
use crate::{Error, Result};

pub(super) struct Journal {
    path: PathBuf,
    file: File,
}

impl Journal {
    pub fn open(folder: &Folder, task: usize) -> Result<Self> {
        let path = folder.journals().join(format!("{task}.done"));
        let file = File::options().append(true).create(true).open(&path);
        let file = file.map_err(|cause| Error::file("write", &path, cause))?;
        let mut journal = Self { path, file };
        // This ends a torn line.
        journal.write("\n").map(|()| journal)
    }

    pub fn append(&mut self, case: usize, outcome: &Outcome) -> Result {
        self.write(&format!("{case} {}\n", outcome.to_json()))
    }

    fn write(&mut self, text: &str) -> Result {
        self.file
            .write_all(text.as_bytes())
            .map_err(|cause| Error::file("write", &self.path, cause))
    }
}

/// Where each case's outcome is written, so that none has to stay in memory.
pub struct Index {
    files: Vec<PathBuf>,
    /// The offset in a file, times the number of files, plus the file's number.
    places: Vec<u64>,
}

const MISSING: u64 = u64::MAX;

impl Index {
    pub fn read(folder: &Folder) -> Result<Self> {
        Self::scan(folder).map_err(|cause| Error::file("read", &folder.journals(), cause))
    }

    fn scan(folder: &Folder) -> io::Result<Self> {
        let entries = fs::read_dir(folder.journals())?.map(|entry| Ok(entry?.path()));
        let mut files = entries.collect::<io::Result<Vec<_>>>()?;
        files.retain(|path| path.extension().is_some_and(|extension| extension == "done"));
        let mut places = vec![MISSING; folder.count];
        for (path, number) in files.iter().zip(0..) {
            let mut offset = 0;
            for line in BufReader::new(File::open(path)?).split(b'\n') {
                let line = line?;
                if let Some(place) = parse(&line).and_then(|(case, _)| places.get_mut(case)) {
                    *place = offset * files.len() as u64 + number;
                }
                offset += line.len() as u64 + 1;
            }
        }
        Ok(Self { files, places })
    }

    pub fn contains(&self, case: usize) -> bool {
        self.places.get(case).is_some_and(|&place| place != MISSING)
    }

    pub fn missing(&self) -> usize {
        self.places.iter().filter(|&&place| place == MISSING).count()
    }

    /// In the order of the cases, none of which may be missing.
    pub(super) fn outcomes(&self) -> impl Iterator<Item = Result<Outcome>> {
        // One file is open at a time, since an array may have thousands of tasks.
        let mut open: Option<(usize, BufReader<File>)> = None;
        self.places.iter().map(move |&place| {
            let count = self.files.len() as u64;
            let number = (place % count) as usize;
            let mut read = || -> io::Result<Outcome> {
                let mut reader = match open.take() {
                    Some((known, reader)) if known == number => reader,
                    _ => BufReader::with_capacity(256, File::open(&self.files[number])?),
                };
                let mut line = Vec::new();
                reader.seek(SeekFrom::Start(place / count))?;
                reader.read_until(b'\n', &mut line)?;
                open = Some((number, reader));
                Ok(parse(&line).ok_or_else(|| io::Error::other("it has changed"))?.1)
            };
            read().map_err(|cause| Error::file("read", &self.files[number], cause))
        })
    }
}

fn parse(line: &[u8]) -> Option<(usize, Outcome)> {
    let (case, outcome) = str::from_utf8(line).ok()?.split_once(' ')?;
    Some((case.parse().ok()?, Outcome::from_json(outcome)?))
}
