//! A host's files, which outlive its crashes.
//!
//! Each life gets a folder of its own, so that nothing that a dying program still writes counts.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{fs, io};

use tempfile::TempDir;

/// By path, the content of each file, or `None` for a folder. Clones are one disk.
#[derive(Clone, Default)]
pub(crate) struct Disk(Rc<RefCell<BTreeMap<PathBuf, Option<Vec<u8>>>>>);

/// A disk as a real folder, until it is dropped.
pub(super) struct Mount {
    disk: Disk,
    folder: TempDir,
}

impl Disk {
    pub(crate) fn read(&self, name: &str) -> Option<Vec<u8>> {
        self.0.borrow().get(Path::new(name))?.clone()
    }

    pub(crate) fn write(&self, name: &str, content: Vec<u8>) {
        self.0.borrow_mut().insert(name.into(), Some(content));
    }

    pub(super) fn mount(&self) -> io::Result<Mount> {
        let folder = tempfile::Builder::new().prefix("mindtris-disk-").tempdir()?;
        for (path, content) in self.0.take() {
            let path = folder.path().join(path);
            content.map_or_else(|| fs::create_dir(&path), |content| fs::write(&path, content))?;
        }
        Ok(Mount { disk: self.clone(), folder })
    }
}

impl Mount {
    pub(super) fn path(&self) -> &Path {
        self.folder.path()
    }

    fn keep(&self, within: &Path) {
        for entry in self.path().join(within).read_dir().into_iter().flatten().flatten() {
            let path = within.join(entry.file_name());
            match entry.file_type() {
                Ok(kind) if kind.is_dir() => {
                    self.keep(&path);
                    self.disk.0.borrow_mut().insert(path, None);
                }
                Ok(kind) if kind.is_file() => {
                    self.disk
                        .0
                        .borrow_mut()
                        .extend(fs::read(entry.path()).map(|content| (path, Some(content))));
                }
                _ => {}
            }
        }
    }
}

impl Drop for Mount {
    fn drop(&mut self) {
        self.keep(Path::new(""));
    }
}
