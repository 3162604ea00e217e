//! What must hold for any bytes given to the decoder. The fuzzers check it too.

use bytes::Bytes;

use super::{Frame, Revision};

/// Any bytes are refused at an offset within them, or mean something that survives a round trip.
pub fn check_frame(wire: &Bytes, revision: Revision) {
    match Frame::decode_masked_as(wire, revision) {
        Err(error) => assert!(error.offset <= wire.len(), "{error}"),
        Ok((frame, mask)) => {
            let hidden: usize = mask.ranges().iter().map(ExactSizeIterator::len).sum();
            let plain: usize = mask.plain_parts(wire).map(<[u8]>::len).sum();
            assert_eq!(hidden + plain, wire.len());
            assert!(frame.fields_as(revision).is_object());
            assert_eq!(Frame::decode_as(&frame.encode_as(revision).unwrap(), revision), Ok(frame));
        }
    }
}
