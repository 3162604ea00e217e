//! Changes what a hostile host has encrypted for the server, and encrypts it again.

use bytes::Bytes;
use rand::RngExt;

use crate::dgmt::crypto::{Crypto, PrivateKey};
use crate::dgmt::wire::{Login, Registration, Revision, open_password, password_block};
use crate::seed::Stream;

pub(crate) struct Sealer {
    pub(crate) crypto: Crypto,
    /// It stands in for the host's memory of what it wrote.
    pub(crate) server_key: PrivateKey,
}

impl Sealer {
    /// `None` if that is no ciphertext, or `edit` leaves no text that fits.
    pub(super) fn reseal(
        &self,
        ciphertext: &[u8],
        revision: Revision,
        random: &mut Stream,
        edit: impl FnOnce(&mut Vec<u8>, &mut Stream) -> Option<()>,
    ) -> Option<Bytes> {
        let block = self.crypto.decrypt(&self.server_key, ciphertext)?;
        let edit_one = |texts: &mut [&mut String]| {
            let text = &mut *texts[random.random_range(0..texts.len() as u32) as usize];
            let mut bytes = std::mem::take(text).into_bytes();
            edit(&mut bytes, random)?;
            String::from_utf8(bytes).ok().map(|edited| *text = edited)
        };
        let with_names = Some(&block).filter(|_| revision.seals_names());
        let block = if let Some(mut it) = with_names.cloned().and_then(Registration::open) {
            edit_one(&mut [
                &mut it.username,
                &mut it.display_name,
                &mut it.email,
                &mut it.password,
            ])?;
            it.block()
        } else if let Some(mut it) = with_names.cloned().and_then(Login::open) {
            edit_one(&mut [&mut it.username, &mut it.password])?;
            it.block()
        } else {
            let mut password = open_password(block, revision)?;
            edit_one(&mut [&mut password])?;
            password_block(&password, revision)
        };
        self.crypto.encrypt(self.server_key.public(), &block.ok()?, random).ok()
    }
}
