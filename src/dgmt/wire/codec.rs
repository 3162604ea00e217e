//! The public methods that the three kinds of message share.

/// For a message with `read` and `write`. Unlike a trait's methods, these need no import.
macro_rules! codec {
    ($message:ty, $link:expr) => {
        impl $message {
            /// The specification's name for the message.
            pub fn name(&self) -> &'static str {
                self.into()
            }

            /// Reads one whole frame. Fields that are bytes are slices of it.
            pub fn decode(frame: &Bytes) -> Result<Self, DecodeError> {
                Self::decode_as(frame, Revision::V1_2_0_1)
            }

            /// Reads one whole frame of `revision`.
            pub fn decode_as(frame: &Bytes, revision: Revision) -> Result<Self, DecodeError> {
                Reader::new(frame, revision).frame($link, Self::read)
            }

            /// The whole frame, unless something is too long or the result would not decode.
            pub fn encode(&self) -> Result<Bytes, EncodeError> {
                self.encode_as(Revision::V1_2_0_1)
            }

            /// The whole frame in `revision`, unless it does not fit or belongs to another.
            pub fn encode_as(&self, revision: Revision) -> Result<Bytes, EncodeError> {
                Writer::frame($link, revision, |w| self.write(w))
            }
        }
    };
}

pub(super) use codec;
