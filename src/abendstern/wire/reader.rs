//! Takes values off the front of a datagram.

/// Why bytes are no message.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum WireError {
    #[error("the datagram ends too soon")]
    Short,
    #[error("the datagram goes on for {0} bytes after its last field")]
    Long(usize),
    #[error("channel {0} is not open")]
    Channel(u16),
    #[error("{1:#04x} is no {0}")]
    Unknown(&'static str, u8),
    #[error("a string is not UTF-8")]
    Text,
}

pub(super) struct Reader<'a>(pub(super) &'a [u8]);

impl<'a> Reader<'a> {
    pub(super) fn take(&mut self, len: usize) -> Result<&'a [u8], WireError> {
        self.0.split_off(..len).ok_or(WireError::Short)
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], WireError> {
        self.take(N)?.try_into().map_err(|_| WireError::Short)
    }

    pub(super) fn u8(&mut self) -> Result<u8, WireError> {
        self.array().map(u8::from_le_bytes)
    }

    pub(super) fn u16(&mut self) -> Result<u16, WireError> {
        self.array().map(u16::from_le_bytes)
    }

    pub(super) fn u32(&mut self) -> Result<u32, WireError> {
        self.array().map(u32::from_le_bytes)
    }

    pub(super) fn f32(&mut self) -> Result<f32, WireError> {
        self.array().map(f32::from_le_bytes)
    }

    /// Up to a NUL, or to the end of the datagram.
    pub(super) fn string(&mut self) -> Result<String, WireError> {
        let text = self.take(self.0.iter().position(|&byte| byte == 0).unwrap_or(self.0.len()))?;
        self.0.split_off_first();
        String::from_utf8(text.to_vec()).map_err(|_| WireError::Text)
    }

    pub(super) fn rest(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.0).to_vec()
    }

    pub(super) fn repeat<T>(
        &mut self,
        read: impl Fn(&mut Self) -> Result<T, WireError>,
    ) -> Result<Vec<T>, WireError> {
        std::iter::from_fn(|| (!self.0.is_empty()).then(|| read(self))).collect()
    }

    pub(super) fn end<T>(self, value: T) -> Result<T, WireError> {
        if self.0.is_empty() { Ok(value) } else { Err(WireError::Long(self.0.len())) }
    }
}
