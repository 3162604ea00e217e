//! An RSA public key as it travels.

use bytes::Bytes;
use spki::der::asn1::{AnyRef, BitStringRef, UintRef};
use spki::der::{self, Decode, Encode};
use spki::{AlgorithmIdentifierRef, ObjectIdentifier, SubjectPublicKeyInfoRef};

use super::link::Prefix::{U8, U16};
use super::reader::{Decoded, Reader, fault};
use super::writer::{Writer, Written};
use super::{EncodeError, MAX_FRAME_LEN, Problem};

/// `rsaEncryption`, from RFC 3279.
const RSA: AlgorithmIdentifierRef<'static> = AlgorithmIdentifierRef {
    oid: ObjectIdentifier::new_unwrap("1.2.840.113549.1.1.1"),
    parameters: Some(AnyRef::NULL),
};

/// An RSA public key: two big-endian integers. Nothing here says that it is a usable one.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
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

    /// As an X.509 SubjectPublicKeyInfo.
    pub(super) fn to_der(&self) -> der::Result<Vec<u8>> {
        let integers = [&self.modulus, &self.exponent]
            .map(|integer| UintRef::new(if integer.is_empty() { &[0] } else { integer }));
        let key = integers.into_iter().collect::<der::Result<Vec<_>>>()?.to_der()?;
        SubjectPublicKeyInfoRef {
            algorithm: RSA,
            subject_public_key: BitStringRef::from_bytes(&key)?,
        }
        .to_der()
    }

    fn from_der(der: &[u8]) -> Option<Self> {
        let info =
            SubjectPublicKeyInfoRef::from_der(der).ok().filter(|info| info.algorithm == RSA)?;
        let integers = Vec::<UintRef<'_>>::from_der(info.subject_public_key.as_bytes()?).ok()?;
        let [modulus, exponent] = integers[..] else { return None };
        let copy = |integer: UintRef<'_>| Bytes::copy_from_slice(integer.as_bytes());
        Some(Self::new(copy(modulus), copy(exponent)))
    }

    pub(super) fn read(r: &mut Reader<'_>) -> Decoded<Self> {
        if r.is_1_1() {
            let offset = r.offset();
            return Self::from_der(&r.crypto("public_key", U16)?).ok_or(fault(
                "public_key",
                offset,
                Problem::NotRsaKey,
            ));
        }
        Ok(Self::new(r.crypto("modulus", U16)?, r.crypto("exponent", U8)?))
    }

    pub(super) fn write(&self, w: &mut Writer) -> Written {
        if w.is_1_1() {
            let len = self.modulus.len() + self.exponent.len();
            let too_long = EncodeError::TooLong { field: "public_key", len, max: MAX_FRAME_LEN };
            return w.sized("public_key", U16, self.to_der().map_err(|_| too_long)?);
        }
        let sign: &[u8] = if self.has_sign_byte { &[0] } else { &[] };
        w.sized("modulus", U16, [sign, &self.modulus].concat())?;
        w.sized("exponent", U8, &self.exponent)
    }
}

fn minimal(integer: Bytes) -> Bytes {
    integer.slice(integer.iter().take_while(|&&byte| byte == 0).count()..)
}
