//! An RSA public key as it travels.

use bytes::Bytes;

use super::link::Prefix::{U8, U16};
use super::reader::{Decoded, Reader};
use super::writer::{Writer, Written};

/// An RSA public key: two big-endian integers. Nothing here says that it is a usable one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PublicKey {
    modulus: Bytes,
    exponent: Bytes,
    has_sign_byte: bool,
}

impl PublicKey {
    /// A key from its integers. Leading zeros are dropped, so that equal keys compare equal.
    pub fn new(modulus: Bytes, exponent: Bytes) -> Self {
        Self { modulus: minimal(modulus), exponent: minimal(exponent), has_sign_byte: false }
    }

    /// The key with a zero sent before its modulus, for readers that take the top bit for a sign.
    pub(crate) fn with_sign_byte(self) -> Self {
        Self { has_sign_byte: true, ..self }
    }

    /// The modulus, with no leading zero.
    pub fn modulus(&self) -> &Bytes {
        &self.modulus
    }

    /// The public exponent, with no leading zero.
    pub fn exponent(&self) -> &Bytes {
        &self.exponent
    }

    pub(super) fn read(r: &mut Reader<'_>) -> Decoded<Self> {
        Ok(Self::new(r.crypto("modulus", U16)?, r.crypto("exponent", U8)?))
    }

    pub(super) fn write(&self, w: &mut Writer) -> Written {
        let sign: &[u8] = if self.has_sign_byte { &[0] } else { &[] };
        w.sized("modulus", U16, [sign, &self.modulus].concat())?;
        w.sized("exponent", U8, &self.exponent)
    }
}

fn minimal(integer: Bytes) -> Bytes {
    integer.slice(integer.iter().take_while(|&&byte| byte == 0).count()..)
}
