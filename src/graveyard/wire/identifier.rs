//! A game's name or password.

use std::fmt;

pub(super) const WIDTH: usize = 20;

/// One to twenty lowercase letters, padded with NULs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Identifier([u8; WIDTH]);

impl Identifier {
    /// The letters up to the first NUL. The draft leaves what follows it free.
    pub(crate) fn new(field: &[u8]) -> Option<Self> {
        let letters = field.split(|&byte| byte == 0).next()?;
        let mut padded = [0; WIDTH];
        padded.get_mut(..letters.len())?.copy_from_slice(letters);
        (!letters.is_empty() && letters.iter().all(u8::is_ascii_lowercase)).then_some(Self(padded))
    }

    pub(super) fn padded(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Display for Identifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letters = self.0.iter().take_while(|&&byte| byte != 0);
        f.write_str(&letters.map(|&byte| char::from(byte)).collect::<String>())
    }
}
