//! What the encrypted blocks hold.

use bytes::Bytes;

use super::client::read_email;
use super::link::Prefix::{self, U8, U16};
use super::reader::{Decoded, Reader};
use super::writer::Writer;
use super::{EncodeError, Revision};

/// What a CREATE_USER says. 1.1.0.1 encrypts all of it.
#[derive(Default)]
pub(crate) struct Registration {
    pub username: String,
    pub display_name: String,
    pub email: String,
    pub password: String,
}

/// What a LOGIN says. 1.1.0.1 encrypts all of it.
#[derive(Default)]
pub(crate) struct Login {
    pub username: String,
    pub password: String,
}

impl Registration {
    pub fn block(&self) -> Result<Bytes, EncodeError> {
        Writer::bare(|w| {
            w.sized("username", U8, &self.username)?;
            w.sized("display_name", U8, &self.display_name)?;
            w.sized("email", U16, &self.email)?;
            w.sized("password", U8, &self.password)
        })
    }

    pub fn open(block: Vec<u8>) -> Option<Self> {
        open(block, |r| {
            Ok(Self {
                username: r.text("username", U8)?,
                display_name: r.text("display_name", U8)?,
                email: read_email(r)?,
                password: r.text("password", U8)?,
            })
        })
    }
}

impl Login {
    pub fn block(&self) -> Result<Bytes, EncodeError> {
        Writer::bare(|w| {
            w.sized("username", U8, &self.username)?;
            w.sized("password", U8, &self.password)
        })
    }

    pub fn open(block: Vec<u8>) -> Option<Self> {
        open(block, |r| {
            Ok(Self { username: r.text("username", U8)?, password: r.text("password", U8)? })
        })
    }
}

/// A password as it is encrypted on its own.
pub(crate) fn password_block(password: &str, revision: Revision) -> Result<Bytes, EncodeError> {
    Writer::bare(|w| w.sized("password", password_prefix(revision), password))
}

pub(crate) fn open_password(block: Vec<u8>, revision: Revision) -> Option<String> {
    open(block, |r| r.text("password", password_prefix(revision)))
}

fn password_prefix(revision: Revision) -> Prefix {
    match revision {
        Revision::V1_1_0_1 => U8,
        Revision::V1_2_0_1 => Prefix::None,
    }
}

fn open<T>(block: Vec<u8>, read: impl FnOnce(&mut Reader<'_>) -> Decoded<T>) -> Option<T> {
    let block = block.into();
    let mut reader = Reader::new(&block, Revision::default());
    read(&mut reader).ok().filter(|_| reader.offset() == block.len())
}
