//! What is on a disk, twice: as the program sees it, and as far as it is safe.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bytes::Bytes;

use crate::seed::Stream;

/// A file, whatever it is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct FileId(pub(super) usize);

/// By path, each file, or `None` for a folder.
pub(super) type Names = BTreeMap<PathBuf, Option<FileId>>;

#[derive(Clone, Default)]
pub(super) struct File {
    pub(super) content: Bytes,
    synced: Bytes,
}

#[derive(Clone, Default)]
pub(super) struct Image {
    pub(super) files: Vec<File>,
    pub(super) names: Names,
    pub(super) synced_names: Names,
    /// The power has gone, and what the program did afterwards does not count.
    pub(super) is_frozen: bool,
}

impl Image {
    pub(super) fn add(&mut self, file: File) -> FileId {
        self.files.push(file);
        FileId(self.files.len() - 1)
    }

    /// As on ext4, to sync a file is also to sync its name. To sync a folder is to sync the names in it.
    pub(super) fn sync(&mut self, path: &Path) {
        match self.names.get(path) {
            Some(Some(id)) => self.files[id.0].synced = self.files[id.0].content.clone(),
            None if path != Path::new("") => return,
            _ => {
                let is_inside = |name: &Path| name.parent() == Some(path);
                self.synced_names.retain(|name, _| !is_inside(name));
                let inside = self.names.iter().filter(|(name, _)| is_inside(name));
                self.synced_names.extend(inside.map(|(name, id)| (name.clone(), *id)));
            }
        }
        for name in path.ancestors() {
            self.synced_names.extend(self.names.get(name).map(|id| (name.to_owned(), *id)));
        }
        self.forget_the_nameless();
    }

    fn forget_the_nameless(&mut self) {
        let mut is_named = vec![false; self.files.len()];
        let ids = self.names.values().chain(self.synced_names.values()).flatten();
        ids.for_each(|id| is_named[id.0] = true);
        let nameless = self.files.iter_mut().zip(is_named).filter(|(_, is_named)| !is_named);
        nameless.for_each(|(file, _)| *file = File::default());
    }

    /// The changes of names since their sync are kept or undone together, as a journal does it.
    pub(super) fn lose_power(&mut self, random: &mut Stream) {
        if random.number(0..=1) == 0 {
            self.names = self.synced_names.clone();
        }
        self.synced_names = self.names.clone();
        self.is_frozen = false;
        // In order of name, since ids follow the order in which a real folder is listed.
        for id in self.names.values().flatten() {
            self.files[id.0].lose_power(random);
        }
    }
}

impl File {
    fn lose_power(&mut self, random: &mut Stream) {
        let (old, new) = (&self.synced, &self.content);
        let mut cut_from = |least: usize| random.number(least as u64..=new.len() as u64) as usize;
        let part = if new.starts_with(old) {
            new.slice(..cut_from(old.len()))
        } else if new.len() == old.len() {
            // It may have been overwritten in place, and then it was never shorter.
            let cut = cut_from(0);
            [&new[..cut], &old[cut..]].concat().into()
        } else {
            new.slice(..cut_from(0))
        };
        self.synced = [old, &part, new][random.number(0..=2) as usize].clone();
        self.content = self.synced.clone();
    }
}
