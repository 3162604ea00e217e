//! A host's files, which outlive its crashes. A power cut may take what was not synced.

mod image;
mod mount;
#[cfg(all(test, unix))]
mod tests;

use std::cell::RefCell;
use std::io;
use std::path::Path;
use std::rc::Rc;

use self::image::{File, Image};
pub(super) use self::mount::{FOLDER_PREFIX, Mount};
use crate::seed::Stream;

/// Clones are one disk.
#[derive(Clone, Default)]
pub(crate) struct Disk(Rc<RefCell<State>>);

#[derive(Default)]
struct State {
    image: Image,
    /// If the program has synced in its latest turn, the image as it was just before it last did.
    mid_sync: Option<Image>,
    /// A power cut that has yet to take its toll, since the program is still to be stopped.
    cut: Option<Stream>,
    /// Why a power cut cannot take all that a real one might.
    blind_spot: Option<&'static str>,
}

impl State {
    fn settle(&mut self) -> &mut Image {
        if let Some(mut random) = self.cut.take() {
            self.image.lose_power(&mut random);
        }
        &mut self.image
    }
}

impl Disk {
    pub(crate) fn read(&self, name: &str) -> Option<Vec<u8>> {
        let image = &self.0.borrow().image;
        Some(image.files[(*image.names.get(Path::new(name))?)?.0].content.to_vec())
    }

    /// Writes and syncs in one step.
    pub(crate) fn write(&self, name: &str, content: Vec<u8>) {
        let image = &mut self.0.borrow_mut().image;
        let known = image.names.get(Path::new(name)).copied().flatten();
        let id = known.unwrap_or_else(|| image.add(File::default()));
        image.files[id.0].content = content.into();
        image.names.insert(name.into(), Some(id));
        image.sync(Path::new(name));
    }

    /// With `is_mid_turn`, nothing of the program's latest turn has left the host, so the cut may as
    /// well have come within that turn. Gives why it may take less than a real one, if it may.
    pub(crate) fn cut_power(&self, mut random: Stream, is_mid_turn: bool) -> Option<&'static str> {
        let state = &mut *self.0.borrow_mut();
        if let Some(earlier) = state.mid_sync.take()
            && is_mid_turn
            && random.number(0..=1) == 0
        {
            state.image = Image { is_frozen: true, ..earlier };
        }
        state.cut.get_or_insert(random);
        state.blind_spot
    }

    pub(super) fn begin_turn(&self) {
        self.0.borrow_mut().mid_sync = None;
    }

    /// `tells_syncs` is whether the program tells of every sync.
    pub(super) fn mount(&self, tells_syncs: bool) -> io::Result<Mount> {
        let state = &mut *self.0.borrow_mut();
        state.mid_sync = None;
        if !tells_syncs {
            state.blind_spot = Some("it tells of no syncs, so a power cut takes nothing from it");
        }
        Mount::new(self.clone(), state.settle(), tells_syncs)
    }
}
