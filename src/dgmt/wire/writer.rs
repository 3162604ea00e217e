//! A builder of frames that refuses what does not fit.

use bytes::Bytes;

use super::link::Prefix;
use super::{EncodeError, Link, MAX_FRAME_LEN, Revision};

pub(super) type Written = Result<(), EncodeError>;

pub(super) struct Writer {
    bytes: Vec<u8>,
    revision: Revision,
}

impl Writer {
    /// Room for a ROUND among a few players, so that the commonest frame never has to grow.
    const CAPACITY: usize = 256;

    /// The bytes that `write` gives, with no header.
    pub(super) fn bare(write: impl FnOnce(&mut Self) -> Written) -> Result<Bytes, EncodeError> {
        let mut writer =
            Self { bytes: Vec::with_capacity(Self::CAPACITY), revision: Revision::default() };
        write(&mut writer)?;
        Ok(writer.bytes.into())
    }

    /// A whole frame around what `payload` gives.
    pub(super) fn frame(
        link: Link,
        revision: Revision,
        payload: impl FnOnce(&mut Self) -> Written,
    ) -> Result<Bytes, EncodeError> {
        Self::bare(|w| {
            w.revision = revision;
            w.raw(link.magic().as_bytes()).u16(0);
            payload(w)?;
            let size = fit("frame", w.bytes.len(), MAX_FRAME_LEN)? as u16;
            w.bytes[link.magic().len()..link.header_len()].copy_from_slice(&size.to_be_bytes());
            Ok(())
        })
    }

    pub(super) fn revision(&self) -> Revision {
        self.revision
    }

    pub(super) fn is_1_1(&self) -> bool {
        self.revision == Revision::V1_1_0_1
    }

    /// Writes fields that 1.1.0.1 lacks.
    pub(super) fn since_1_2(&mut self, write: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        if self.is_1_1() { self } else { write(self) }
    }

    /// How the length of a last field is given, where 1.1.0.1 lets it run to the frame's end.
    pub(super) fn last_prefix(&self) -> Prefix {
        Prefix::of_last(self.revision)
    }

    /// Refuses a message that only `home` has, in any other revision.
    pub(super) fn only_in(&self, home: Revision, message: &'static str) -> Written {
        let revision = self.revision;
        if revision == home {
            Ok(())
        } else {
            Err(EncodeError::NotInRevision { message, revision })
        }
    }

    pub(super) fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.bytes.extend_from_slice(bytes);
        self
    }

    pub(super) fn u8(&mut self, value: u8) -> &mut Self {
        self.raw(&[value])
    }

    pub(super) fn u16(&mut self, value: u16) -> &mut Self {
        self.raw(&value.to_be_bytes())
    }

    pub(super) fn u32(&mut self, value: u32) -> &mut Self {
        self.raw(&value.to_be_bytes())
    }

    pub(super) fn u64(&mut self, value: u64) -> &mut Self {
        self.raw(&value.to_be_bytes())
    }

    /// Writes a one-byte count of list items.
    pub(super) fn count(&mut self, field: &'static str, count: usize) -> Written {
        self.u8(fit(field, count, u8::MAX.into())? as u8);
        Ok(())
    }

    /// Writes a length and then the bytes.
    pub(super) fn sized(
        &mut self,
        field: &'static str,
        prefix: Prefix,
        bytes: impl AsRef<[u8]>,
    ) -> Written {
        let bytes = bytes.as_ref();
        match prefix {
            Prefix::U8 => self.u8(fit(field, bytes.len(), u8::MAX.into())? as u8),
            Prefix::U16 => self.u16(fit(field, bytes.len(), u16::MAX.into())? as u16),
            Prefix::None => self,
        };
        self.raw(bytes);
        Ok(())
    }
}

pub(super) fn fit(field: &'static str, len: usize, max: usize) -> Result<usize, EncodeError> {
    if len <= max { Ok(len) } else { Err(EncodeError::TooLong { field, len, max }) }
}
