//! WebSocket frames, as in section 5 of RFC 6455.

use bytes::{Buf, BufMut, Bytes};
use strum::{FromRepr, IntoStaticStr};

use super::WireError;

/// The longest message that is taken in, whole or in fragments.
pub(super) const LONGEST_MESSAGE: usize = 1 << 20;
const LONGEST_CONTROL: u64 = 125;
const FIN: u8 = 0x80;
const RESERVED: u8 = 0x70;
const MASKED: u8 = 0x80;

#[derive(Clone, Copy, Debug, PartialEq, Eq, FromRepr, IntoStaticStr)]
#[strum(serialize_all = "UPPERCASE", prefix = "WS_")]
#[repr(u8)]
pub(in crate::circlescape) enum Opcode {
    Continuation = 0,
    Text = 1,
    Binary = 2,
    Close = 8,
    Ping = 9,
    Pong = 10,
}

impl Opcode {
    pub fn name(self) -> &'static str {
        self.into()
    }

    fn is_control(self) -> bool {
        matches!(self, Self::Close | Self::Ping | Self::Pong)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::circlescape) struct Frame {
    pub is_last: bool,
    pub opcode: Opcode,
    pub mask: Option<[u8; 4]>,
    /// Without the mask.
    pub payload: Vec<u8>,
}

impl Frame {
    pub fn encode(&self) -> Bytes {
        let mut bytes = vec![if self.is_last { FIN } else { 0 } | self.opcode as u8];
        let masked = if self.mask.is_some() { MASKED } else { 0 };
        match self.payload.len() {
            len @ 0..126 => bytes.put_u8(masked | len as u8),
            len @ 126..65_536 => {
                bytes.put_u8(masked | 126);
                bytes.put_u16(len as u16);
            }
            len => {
                bytes.put_u8(masked | 127);
                bytes.put_u64(len as u64);
            }
        }
        bytes.extend(self.mask.iter().flatten());
        bytes.extend(toggle_mask(&self.payload, self.mask));
        bytes.into()
    }

    /// The frame that `bytes` begin with and its length, or `None` if more must come first.
    pub fn decode(bytes: &[u8]) -> Result<Option<(Self, usize)>, WireError> {
        let refuse = |why| Err(WireError::WebSocket(why));
        let Some((&[first, second], mut rest)) = bytes.split_first_chunk() else { return Ok(None) };
        if first & RESERVED != 0 {
            return refuse("a reserved bit is set");
        }
        let Some(opcode) = Opcode::from_repr(first & 0x0F) else { return refuse("unknown opcode") };
        let (len, least) = match second & !MASKED {
            126 => (rest.try_get_uint(2), 126),
            127 => (rest.try_get_uint(8), 65_536),
            len => (Ok(len.into()), 0),
        };
        let Ok(len) = len else { return Ok(None) };
        let is_last = first & FIN != 0;
        if len < least {
            return Err(WireError::Overlong);
        } else if len > LONGEST_MESSAGE as u64 {
            return refuse("the frame is too long");
        } else if opcode.is_control() && (len > LONGEST_CONTROL || !is_last) {
            return refuse("a control frame is long or fragmented");
        }
        let mask = (second & MASKED != 0).then(|| rest.try_get_u32().map(u32::to_be_bytes));
        let Ok(mask) = mask.transpose() else { return Ok(None) };
        let Some(payload) = rest.split_off(..len as usize) else { return Ok(None) };
        let frame = Self { is_last, opcode, mask, payload: toggle_mask(payload, mask) };
        Ok(Some((frame, bytes.len() - rest.len())))
    }
}

fn toggle_mask(payload: &[u8], mask: Option<[u8; 4]>) -> Vec<u8> {
    let mask = mask.unwrap_or_default();
    payload.iter().enumerate().map(|(index, byte)| byte ^ mask[index % 4]).collect()
}
