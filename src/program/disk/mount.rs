//! A disk as a real folder, for one life of a program, so that nothing that a dying one still writes counts.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use tempfile::TempDir;

use super::Disk;
use super::image::{File, FileId, Image};

pub(in crate::program) const FOLDER_PREFIX: &str = "mindtris-disk-";

/// What the system calls a file through its renames.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Identity {
    #[cfg(unix)]
    Inode(u64),
    #[cfg(not(unix))]
    Path(PathBuf),
}

impl Identity {
    #[cfg(unix)]
    fn of(path: &Path) -> io::Result<Self> {
        Ok(Self::Inode(std::os::unix::fs::MetadataExt::ino(&fs::metadata(path)?)))
    }

    #[cfg(not(unix))]
    fn of(path: &Path) -> io::Result<Self> {
        Ok(Self::Path(path.to_owned()))
    }
}

pub(in crate::program) struct Mount {
    disk: Disk,
    folder: Folder,
}

struct Folder {
    root: TempDir,
    /// Each file is held open, so that the system gives its number to no other.
    known: BTreeMap<Identity, (FileId, fs::File)>,
    /// Files whose paths begin with one of these are safe as soon as they are written.
    always_safe: Vec<String>,
}

impl Mount {
    pub(super) fn new(disk: Disk, image: &Image, tells_syncs: bool) -> io::Result<Self> {
        let root = tempfile::Builder::new().prefix(FOLDER_PREFIX).tempdir()?;
        let mut known = BTreeMap::new();
        for (name, id) in &image.names {
            let path = root.path().join(name);
            fs::create_dir_all(if id.is_some() { path.parent().unwrap_or(&path) } else { &path })?;
            if let Some(id) = id {
                fs::write(&path, &image.files[id.0].content)?;
                known.insert(Identity::of(&path)?, (*id, fs::File::open(&path)?));
            }
        }
        let always_safe = if tells_syncs { Vec::new() } else { vec![String::new()] };
        Ok(Self { disk, folder: Folder { root, known, always_safe } })
    }

    pub(in crate::program) fn path(&self) -> &Path {
        self.folder.root.path()
    }

    /// With `always`, the program cannot tell when that file and its journals are synced.
    pub(in crate::program) fn sync(&mut self, path: &Path, always: bool) {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let (path, root) = (real(path), real(self.path()));
        let Ok(name) = path.strip_prefix(root) else { return };
        let state = &mut *self.disk.0.borrow_mut();
        if always {
            state.blind_spot = Some("a library syncs its files unseen, so a power cut spares them");
            self.folder.always_safe.push(name.to_string_lossy().into_owned());
        }
        self.folder.scan(&mut state.image);
        state.mid_sync = Some(state.image.clone());
        state.image.sync(name);
    }
}

impl Folder {
    /// Brings `image` up to date with the real files.
    fn scan(&mut self, image: &mut Image) {
        let (mut before, mut folders) = (std::mem::take(&mut self.known), vec![PathBuf::new()]);
        image.names.clear();
        while let Some(within) = folders.pop() {
            for entry in self.root.path().join(&within).read_dir().into_iter().flatten().flatten() {
                let (name, path) = (within.join(entry.file_name()), entry.path());
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    folders.push(name.clone());
                    image.names.insert(name, None);
                } else if entry.file_type().is_ok_and(|kind| kind.is_file())
                    && let (Ok(identity), Ok(content), Ok(handle)) =
                        (Identity::of(&path), fs::read(&path), fs::File::open(&path))
                {
                    let known = before.remove(&identity).or_else(|| self.known.remove(&identity));
                    let id = known.map_or_else(|| image.add(File::default()), |(id, _)| id);
                    image.files[id.0].content = content.into();
                    image.names.insert(name, Some(id));
                    self.known.insert(identity, (id, handle));
                }
            }
        }
        let is_safe = |name: &Path| {
            self.always_safe.iter().any(|start| name.to_string_lossy().starts_with(start))
        };
        image.synced_names.retain(|name, _| !is_safe(name));
        let safe: Vec<PathBuf> = image.names.keys().filter(|it| is_safe(it)).cloned().collect();
        safe.iter().for_each(|name| image.sync(name));
    }
}

impl Drop for Mount {
    fn drop(&mut self) {
        let image = &mut self.disk.0.borrow_mut().image;
        if !image.is_frozen {
            self.folder.scan(image);
        }
    }
}
