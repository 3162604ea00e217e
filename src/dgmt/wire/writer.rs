//! A builder of frames that refuses what does not fit.

use bytes::Bytes;

use super::link::Prefix;
use super::{EncodeError, Link, MAX_FRAME_LEN};

pub(super) type Written = Result<(), EncodeError>;

pub(super) struct Writer(Vec<u8>);

impl Writer {
    /// Room for a ROUND among a few players, so that the commonest frame never has to grow.
    const CAPACITY: usize = 256;

    /// The bytes that `write` gives, with no header.
    pub(super) fn bare(write: impl FnOnce(&mut Self) -> Written) -> Result<Bytes, EncodeError> {
        let mut writer = Self(Vec::with_capacity(Self::CAPACITY));
        write(&mut writer)?;
        Ok(writer.0.into())
    }

    /// A whole frame around what `payload` gives.
    pub(super) fn frame(
        link: Link,
        payload: impl FnOnce(&mut Self) -> Written,
    ) -> Result<Bytes, EncodeError> {
        Self::bare(|w| {
            w.raw(link.magic().as_bytes()).u16(0);
            payload(w)?;
            let size = fit("frame", w.0.len(), MAX_FRAME_LEN)? as u16;
            w.0[link.magic().len()..link.header_len()].copy_from_slice(&size.to_be_bytes());
            Ok(())
        })
    }

    pub(super) fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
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
        };
        self.raw(bytes);
        Ok(())
    }
}

pub(super) fn fit(field: &'static str, len: usize, max: usize) -> Result<usize, EncodeError> {
    if len <= max { Ok(len) } else { Err(EncodeError::TooLong { field, len, max }) }
}
