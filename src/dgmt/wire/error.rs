//! Why bytes are not a message, or a message has no bytes.

use thiserror::Error;

use super::{Link, Revision};

/// Bytes that are not a well-formed frame.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[error("{field} at offset {offset}: {problem}")]
#[non_exhaustive]
pub struct DecodeError {
    /// The field at fault, named as in [`Frame::fields`](super::Frame::fields); or `magic`, `size`,
    /// `type` or `end` for the frame around the fields.
    pub field: &'static str,
    /// Where the fault is, in bytes from the start of the outermost frame.
    pub offset: usize,
    /// What is wrong there.
    pub problem: Problem,
}

/// What is wrong with a field.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[non_exhaustive]
pub enum Problem {
    /// The frame does not start as the frames of this link do.
    #[error("not the start of a {} frame", .0.magic())]
    BadMagic(Link),
    /// The size field is less than the header that it includes.
    #[error("{size} is less than the header's {header} bytes")]
    SizeBelowHeader {
        /// The size field.
        size: usize,
        /// The length of the header.
        header: usize,
    },
    /// The size field is not the length of the frame.
    #[error("says {size} bytes, but the frame has {actual}")]
    SizeMismatch {
        /// The size field.
        size: usize,
        /// The length of the frame.
        actual: usize,
    },
    /// The frame ends within the field.
    #[error("truncated: {left} of {needed} bytes")]
    Truncated {
        /// The length of the field.
        needed: usize,
        /// How much of it there is.
        left: usize,
    },
    /// This many bytes follow the last field.
    #[error("bytes left over after the last field: {0}")]
    Trailing(usize),
    /// A type, answer or status code that is not defined here.
    #[error("unknown code {0:#04x}")]
    UnknownCode(u8),
    /// A text that is not UTF-8.
    #[error("not UTF-8")]
    NotUtf8,
    /// A field that is longer than the specification allows.
    #[error("{len} bytes, but at most {max} are allowed")]
    TooLong {
        /// The length of the field.
        len: usize,
        /// The limit.
        max: usize,
    },
    /// A MESSAGE_FROM within a MESSAGE_FROM.
    #[error("a MESSAGE_FROM cannot hold another")]
    Nested,
    /// Bytes that are not an RSA key in DER, as X.509 has it.
    #[error("not an X.509 RSA public key")]
    NotRsaKey,
}

/// A message that no frame can hold.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// A text, list or whole frame that is longer than its length field can say.
    #[error("{field} has length {len}, but at most {max} fits")]
    TooLong {
        /// The field, or `frame` for the whole.
        field: &'static str,
        /// Its length, in bytes or list items.
        len: usize,
        /// The limit.
        max: usize,
    },
    /// A MESSAGE_FROM around bytes that no receiver would accept.
    #[error("cannot relay this frame: {0}")]
    BadInnerFrame(DecodeError),
    /// A message, or a form of one, that belongs to another revision.
    #[error("revision {revision} has no such {message}")]
    NotInRevision {
        /// The message's name.
        message: &'static str,
        /// The revision that was asked for.
        revision: Revision,
    },
}
